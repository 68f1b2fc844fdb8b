#include "stats/plan/hold.h"

#include <algorithm>

#include "stats/laws.h"
#include "stats/search.h"

namespace tusk {

double capture_probability(double rate, double packets) {
    return chance_of_any(packets, rate);
}

double relative_rms_error(double rate, double packets) {
    const double expected = rate * packets;
    if (packets <= 1) {
        return 0;
    }
    // Here the formula cancels to nothing, and any packet is as likely to be the first as another.
    if (expected < 1e-3) {
        return std::sqrt((1 - 1 / (packets * packets)) / 3);
    }
    const double captured = capture_probability(rate, packets);
    const double missed = 1 - captured;
    const double spread = (1 - rate) * captured * (1 + missed) - expected * (2 - rate) * missed;
    return std::sqrt(std::max(spread, 0.0) / captured) / expected;
}

double flows_needed(double share, double relative_error, double confidence) {
    const double z = normal_quantile((1 + confidence) / 2);
    return (1 - share) / share * std::pow(z / relative_error, 2);
}

double held_flows(const FlowLoad& load, double rate) {
    return load.flows_per_second * load.sizes.mean_of([&](double packets) {
        const double captured = capture_probability(rate, packets);
        const double gaps_held = std::max(packets - captured / rate, 0.0);
        return gaps_held * load.packet_gap + captured * load.idle_timeout;
    });
}

std::optional<double> highest_rate(const FlowLoad& load, double flows) {
    return largest_acceptable(1e-9, 1,
                              [&](double rate) { return held_flows(load, rate) <= flows; });
}

double ChainedTable::fewest_buckets(double flows, double budget_ns) const {
    return (compare_ns + access_ns) * flows / (2 * (budget_ns - empty_lookup_ns()));
}

double ChainedTable::most_buckets(double flows, double memory) const {
    return (memory - flows * (pointer_bytes + flow_bytes)) / pointer_bytes;
}

// Both limits are linear in the flows.
double ChainedTable::most_flows(double memory, double budget_ns) const {
    return most_buckets(0, memory) / (fewest_buckets(1, budget_ns) - most_buckets(1, 0));
}

}  // namespace tusk
