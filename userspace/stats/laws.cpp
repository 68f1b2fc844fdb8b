#include "stats/laws.h"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/expint.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace tusk {
namespace {

constexpr boost::math::policies::policy<boost::math::policies::promote_double<false>> in_doubles;

}  // namespace

double normal_above(double z) {
    return std::erfc(z / std::numbers::sqrt2) / 2;
}

double normal_quantile(double below) {
    return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * below, in_doubles);
}

double log_choose(double n, double k) {
    const auto log_factorial = [](double x) { return boost::math::lgamma(x + 1, in_doubles); };
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

double chance_of_any(double trials, double p) {
    return trials > 0 ? -std::expm1(trials * std::log1p(-p)) : 0;
}

double binomial_exactly(double k, double trials, double p) {
    if (k > trials || p >= 1) {
        return k == trials ? 1 : 0;
    }
    return std::exp(log_choose(trials, k) + k * std::log(p) + (trials - k) * std::log1p(-p));
}

double binomial_at_least(double k, double trials, double p) {
    if (k <= 0 || k > trials) {
        return k <= 0 ? 1 : 0;
    }
    return boost::math::ibeta(k, trials - k + 1, p, in_doubles);
}

double binomial_below(double k, double trials, double p) {
    if (k <= 0 || k > trials) {
        return k <= 0 ? 0 : 1;
    }
    return boost::math::ibetac(k, trials - k + 1, p, in_doubles);
}

double wilson_bound(double hits, double samples, double z, double unsampled) {
    const double corrected = std::clamp(hits + std::copysign(unsampled / 2, z), 0.0, samples);
    const double z2 = z * z * unsampled;
    const double spread = std::sqrt(z2 * (corrected * (1 - corrected / samples) + z2 / 4));
    return (corrected + z2 / 2 + std::copysign(spread, z)) / (samples + z2);
}

// Boost takes only s > 0; the recurrence in s reaches the rest.
double upper_gamma(double s, double x) {
    if (s > 0) {
        return boost::math::tgamma(s, x, in_doubles);
    }
    if (s == 0) {
        return boost::math::expint(1, x, in_doubles);
    }
    return (upper_gamma(s + 1, x) - std::pow(x, s) * std::exp(-x)) / s;
}

}  // namespace tusk
