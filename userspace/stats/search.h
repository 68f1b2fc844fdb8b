#pragma once

#include <cmath>
#include <optional>

namespace tusk {

// The largest value from `least` to `most` that is acceptable, where every smaller one is too.
// Both are above 0, and may be many orders of magnitude apart.
template <typename Acceptable>
std::optional<double> largest_acceptable(double least, double most, Acceptable acceptable) {
    if (acceptable(most)) {
        return most;
    }
    if (!acceptable(least)) {
        return std::nullopt;
    }
    while (most > least * (1 + 1e-11)) {
        const double middle = std::sqrt(least * most);
        (acceptable(middle) ? least : most) = middle;
    }
    return least;
}

}  // namespace tusk
