#pragma once

#include <algorithm>
#include <cmath>

namespace tusk {

// The standard normal quantile behind every two-sided 95% interval.
inline constexpr double z95 = 1.959963984540054;

// A figure with its 95% interval: lo <= est <= hi, and all three equal when it is exact.
struct Estimate {
    double est = 0;
    double lo = 0;
    double hi = 0;

    static Estimate exactly(double value) { return {value, value, value}; }
    bool is_exact() const { return lo == hi; }
    bool covers(double truth) const { return lo <= truth && truth <= hi; }
    Estimate scaled(double factor) const { return {est * factor, lo * factor, hi * factor}; }
    bool operator==(const Estimate&) const = default;
};

// Holds however the two errors are related, as when one flow is summed over windows.
inline Estimate sum_of_bounds(const Estimate& a, const Estimate& b) {
    return {a.est + b.est, a.lo + b.lo, a.hi + b.hi};
}

// For independent errors: the distances to each bound add in quadrature.
inline Estimate sum_of_independent(const Estimate& a, const Estimate& b) {
    const double est = a.est + b.est;
    return {est, est - std::hypot(a.est - a.lo, b.est - b.lo),
            est + std::hypot(a.hi - a.est, b.hi - b.est)};
}

}  // namespace tusk
