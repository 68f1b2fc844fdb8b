// What the traffic as a whole looks like: distributions, and the models fitted to them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/names.h"
#include "base/time.h"
#include "model/estimate.h"

namespace tusk {

// The flows whose size is from `min` to `max`, both included.
struct Bin {
    uint64_t min = 0;
    uint64_t max = 0;
    Estimate flows;

    bool operator==(const Bin&) const = default;
};
using Distribution = std::vector<Bin>;  // ascending

// Ended flows on either side of the elephant threshold.
struct Split {
    struct Side {
        Estimate flows;
        Estimate bytes;
    };
    Side mice;
    Side elephants;
};

// `distance` is the measure of fit: the largest gap between the fitted and the measured
// cumulative distribution, from 0 (perfect) to 1.
struct GeometricFit {
    double p = 0;  // P(size = k) = p (1 - p)^(k - 1), for the mice
    double distance = 0;
};
struct ParetoFit {
    double shape = 0;  // P(size >= x) = (scale / x)^shape, for the elephants
    double scale = 0;
    double distance = 0;
};
struct Fits {
    std::optional<GeometricFit> geometric;
    std::optional<ParetoFit> pareto;
};

// What 1-in-N packet sampling adds to a window.
struct SampledTraffic {
    uint64_t samples = 0;
    double misrank_probability = 0;  // that the listed order is wrong
    Estimate elephant_count;         // recovered from the sample, seen or not
    Distribution tail;               // flows of at least `min` packets; `max` is unused
};

enum class LifetimeMethod : uint8_t { cbm, ride, u_ride };
template <>
inline constexpr std::array enum_names<LifetimeMethod> = {"cbm", "ride", "u-ride"};

struct Lifetimes {
    struct Point {
        double seconds = 0;
        Estimate share_longer;  // of the flows that outlive the probe interval
    };
    LifetimeMethod method = LifetimeMethod::ride;
    Duration probe_interval{};  // shorter flows are not seen
    uint64_t samples = 0;
    Estimate mean_seconds;
    std::vector<Point> survival;
};

}  // namespace tusk
