#pragma once

#include <algorithm>
#include <cmath>

namespace tusk {

// One side of Wilson's interval for the share that `hits` are of `samples`: the lower if `z` is
// negative. Its spread and its continuity correction vanish with the share that went unsampled.
inline double wilson_bound(double hits, double samples, double z, double unsampled = 1) {
    const double corrected = std::clamp(hits + std::copysign(unsampled / 2, z), 0.0, samples);
    const double z2 = z * z * unsampled;
    const double spread = std::sqrt(z2 * (corrected * (1 - corrected / samples) + z2 / 4));
    return (corrected + z2 / 2 + std::copysign(spread, z)) / (samples + z2);
}

}  // namespace tusk
