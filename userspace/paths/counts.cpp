#include "paths/counts.h"

#include <algorithm>
#include <cmath>

#include "stats/laws.h"

namespace tusk::paths {
namespace {

// Wilson and Hilferty's approximation to a quantile of the gamma distribution.
double gamma_quantile(double shape, double z) {
    return shape * std::pow(std::max(0.0, 1 - 1 / (9 * shape) + z / (3 * std::sqrt(shape))), 3);
}

// The Poisson interval of as many equal samples as would give this sum and this sum of squares.
Estimate scaled_up(double sum, double squares, double rate) {
    if (sum == 0) {
        return {};
    }
    const double count = sum * sum / squares;
    const double unit = sum / count / rate * std::sqrt(1 - rate);
    const double est = sum / rate;
    return {est, std::max(sum, est - unit * (count - gamma_quantile(count, -z95))),
            est + unit * (gamma_quantile(count + 1, z95) - count)};
}

// Wilson's score interval, with the correction for continuity that keeps rare events covered.
Estimate proportion(double share, double trials) {
    const auto bound = [&](double z) { return wilson_bound(share * trials, trials, z); };
    return {share, share == 0 ? 0 : std::clamp(bound(-z95), 0.0, share),
            share == 1 ? 1 : std::clamp(bound(z95), share, 1.0)};
}

}  // namespace

void SampleCount::add(const Sighting& packet) {
    const double bytes = packet.bytes;
    ++samples_;
    bytes_ += bytes;
    squares_ += packet.copies;
    byte_squares_ += packet.copies * bytes * bytes;
}

Volume SampleCount::volume(double rate) const {
    return {samples_, scaled_up(static_cast<double>(samples_), squares_, rate),
            scaled_up(bytes_, byte_squares_, rate)};
}

Estimate SampleCount::share_of(const SampleCount& whole, double rate) const {
    const auto all = static_cast<double>(whole.samples_);
    const double share = static_cast<double>(samples_) / all;
    return rate == 1 ? Estimate::exactly(share)
                     : proportion(share, all * all / whole.squares_ / (1 - rate));
}

void LossCount::add_loss(double weight, uint32_t rank) {
    surely_lost_ += weight == 1 ? 1 : 0;
    probably_lost_ += weight;
    possibly_lost_ += 1;
    burst_squares_ += 2.0 * rank - 1;
}

Estimate LossCount::loss() const {
    if (arrived_ + surely_lost_ == 0) {
        return {0, 0, 1};
    }
    const double burst = possibly_lost_ == 0 ? 1 : burst_squares_ / possibly_lost_;
    const auto given = [&](double lost) {
        return proportion(lost / (arrived_ + lost), (arrived_ + lost) / burst);
    };
    return {given(probably_lost_).est, given(surely_lost_).lo, given(possibly_lost_).hi};
}

}  // namespace tusk::paths
