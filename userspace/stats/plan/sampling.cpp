#include "stats/plan/sampling.h"

#include <algorithm>
#include <cmath>

#include "stats/laws.h"

namespace tusk {

// Sums over where the first sample falls, the flow having to last that long.
double chance_of_seeing(const ParetoElephants& elephants, double rate) {
    double packets = elephants.least;
    double seen_by_then = chance_of_any(packets, rate);
    double sum = seen_by_then;
    while (seen_by_then < 1 - 1e-12) {
        const double step = std::ceil(packets / 1000);  // the far terms change slowly
        const double lasts =
            std::pow(elephants.least / (packets + (step - 1) / 2), elephants.shape);
        packets += step;
        const double seen = chance_of_any(packets, rate);
        sum += (seen - seen_by_then) * lasts;
        seen_by_then = seen;
    }
    return sum;
}

double asymptotic_chance_of_seeing(const ParetoElephants& elephants, double rate) {
    const double expected = elephants.least * rate;
    if (expected >= 1) {
        return 1;
    }
    const double tail =
        std::pow(expected, elephants.shape) * upper_gamma(1 - elephants.shape, expected);
    return std::min(expected + tail, 1.0);
}

double periodic_distance_bound(double rate, double flow_packets, double window_packets) {
    return std::min(rate * flow_packets * (flow_packets / window_packets + rate), 1.0);
}

double chance_of_seeing_burst(double rate, double flow_packets) {
    return std::min(rate * flow_packets, 1.0);
}

double relative_sampling_error(double rate, double flow_packets) {
    return std::sqrt((1 - rate) / (rate * flow_packets));
}

}  // namespace tusk
