#include "sink/alerts/readings.h"

#include <unordered_map>

#include "filter/match.h"
#include "stats/shares/group_sums.h"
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

std::vector<GroupSums::Row> sum_groups(const AlertRule& rule, const Window& window) {
    GroupSums sums(
        {rule.by, {}, rule.filter.empty() ? std::nullopt : std::optional(filter_of(rule.filter))},
        0);
    if (window.breakdown) {
        sums.add(window, *window.breakdown, own_links(window));
    }
    return sums.largest(0, SortBy::bytes).rows;
}

std::map<AlertSubject, Estimate> peaks_above(double level, const Window& window) {
    std::map<AlertSubject, Estimate> peaks;
    for (const SourceTotals& totals : window.sources) {
        if (const auto peak = static_cast<double>(totals.peak_bits_per_second.value_or(0));
            peak > level) {
            peaks[{totals.source.place}] = Estimate::exactly(peak);
        }
    }
    return peaks;
}

}  // namespace

std::map<AlertSubject, Estimate> take_readings(const AlertRule& rule, const Window& window,
                                               double seconds) {
    if (rule.metric == Metric::peak) {
        return peaks_above(rule.clear, window);
    }
    std::map<AlertSubject, Estimate> readings;
    const bool in_packets = rule.metric == Metric::packets;
    const double per_second = rule.metric == Metric::bits ? seconds / 8 : seconds;
    const auto total_at = [&](size_t source) {
        const Amount total = window.sources[source].amount();
        return in_packets ? total.packets : total.bytes;
    };
    const auto take = [&](const AlertSubject& subject, const Estimate& amount, double total) {
        const double divisor = rule.metric == Metric::share ? total : per_second;
        if (divisor > 0 && amount.est / divisor > rule.clear) {
            readings[subject] = {amount.est / divisor, amount.lo / divisor, amount.hi / divisor};
        }
    };
    if (rule.metric == Metric::new_flows) {
        take({}, window.new_flows, 0);
    } else if (rule.by) {
        for (const GroupSums::Row& row : sum_groups(rule, window)) {
            take({window.sources[row.subject.source].source.place, {}, row.name},
                 in_packets ? row.packets : row.bytes, total_at(row.subject.source));
        }
    } else if (rule.needs_deltas()) {
        const std::vector<DeltaSums> sums = sum_deltas(rule, window);
        for (size_t i = 0; i < sums.size(); ++i) {
            for (const auto& [key, sum] : sums[i]) {
                take({window.sources[i].source.place, key}, sum.within(total_at(i)), total_at(i));
            }
        }
    } else {
        for (size_t i = 0; i < window.sources.size(); ++i) {
            take({window.sources[i].source.place}, Estimate::exactly(total_at(i)), total_at(i));
        }
    }
    return readings;
}

}  // namespace tusk
