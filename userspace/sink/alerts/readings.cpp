#include "sink/alerts/readings.h"

#include <unordered_map>

#include "filter/match.h"
#include "stats/tally.h"

namespace tusk {
namespace {

// Packets or bytes, summed over tracked flows.
struct DeltaSum {
    double counted = 0;
    double weighted = 0;
    double variance = 0;

    void add(const FlowDelta& delta, bool in_packets) {
        counted += static_cast<double>(in_packets ? delta.packets : delta.bytes);
        weighted += in_packets ? delta.weighted_packets : delta.weighted_bytes;
        variance += in_packets ? delta.packets_variance : delta.bytes_variance;
    }

    // What was counted is certain, and so is the place's total. Between them the weighted sum
    // decides, which sees a flood of small flows although few of them were tracked.
    Estimate within(double total) const {
        const auto bounded = [&](double value) {
            return std::max(counted, std::min(value, total));
        };
        const Estimate unseen = Extrapolation{weighted - counted, variance}.interval(0);
        return {bounded(weighted), bounded(counted + unseen.lo), bounded(counted + unseen.hi)};
    }
};

using DeltaSums = std::unordered_map<FlowKey, DeltaSum, FlowKeyHash>;

// One table for each of the window's sources.
std::vector<DeltaSums> sum_deltas(const AlertRule& rule, const Window& window) {
    std::vector<DeltaSums> sums(window.sources.size());
    for (const FlowDelta& delta : window.deltas) {
        if (filter_accepts(rule.filter, delta.key)) {
            const FlowKey key = rule.grouping ? rule.grouping->apply(delta.key) : FlowKey();
            sums.at(delta.source)[key].add(delta, rule.metric == Metric::packets);
        }
    }
    return sums;
}

}  // namespace

std::map<AlertSubject, Estimate> take_readings(const AlertRule& rule, const Window& window,
                                               double seconds) {
    std::map<AlertSubject, Estimate> readings;
    const auto take = [&](const Place& place, const FlowKey& key, Estimate amount, double divisor) {
        if (divisor > 0 && amount.est / divisor > rule.clear) {
            readings[{place, key}] = {amount.est / divisor, amount.lo / divisor,
                                      amount.hi / divisor};
        }
    };
    if (rule.metric == Metric::new_flows) {
        take({}, {}, window.new_flows, seconds);
        return readings;
    }
    const auto sums = rule.needs_deltas() ? sum_deltas(rule, window) : std::vector<DeltaSums>();
    for (size_t i = 0; i < window.sources.size(); ++i) {
        const SourceTotals& seen = window.sources[i];
        const auto total =
            static_cast<double>(rule.metric == Metric::packets ? seen.packets : seen.bytes);
        const double per_second = rule.metric == Metric::bits ? seconds / 8 : seconds;
        const double divisor = rule.metric == Metric::share ? total : per_second;
        if (!rule.needs_deltas()) {
            take(seen.source.place, {}, Estimate::exactly(total), divisor);
            continue;
        }
        for (const auto& [key, sum] : sums[i]) {
            take(seen.source.place, key, sum.within(total), divisor);
        }
    }
    return readings;
}

}  // namespace tusk
