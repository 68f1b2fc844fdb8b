#include "stats/plan/hold.h"

#include <algorithm>
#include <map>
#include <utility>

#include "stats/laws.h"
#include "stats/search.h"

namespace tusk {
namespace {

using SizeRange = std::pair<double, double>;  // both ends included

std::map<SizeRange, double> shares_of_sizes_and_bins(const SizeMix& sizes) {
    std::map<SizeRange, double> shares;
    for (const SizeMix::Part& part : sizes.parts()) {
        const double size = std::round(part.packets);
        const double bin = std::exp2(std::floor(std::log2(size)));
        shares[{size, size}] += part.share;
        if (bin > 1) {
            shares[{bin, 2 * bin - 1}] += part.share;
        }
    }
    return shares;
}

// Of what one flow adds to the range's count: 1 / rate if its residual is the range's least size,
// 1 if that is any other in it, and 1 - 1 / rate if that is just above it.
double variance_of_count(const SizeMix& sizes, double rate, const SizeRange& range) {
    const double min = range.first;
    const double max = range.second;
    return sizes.mean_of([&](double packets) {
        const double size = std::round(packets);
        const auto from = [&](double residual) {
            return size < residual ? 0 : capture_probability(rate, size - residual + 1);
        };
        const auto exactly = [&](double residual) {
            return size < residual ? 0 : rate * std::pow(1 - rate, size - residual);
        };
        return exactly(min) / (rate * rate) + from(min + 1) - from(max + 1) +
               exactly(max + 1) * std::pow(1 / rate - 1, 2) - (min <= size && size <= max ? 1 : 0);
    });
}

}  // namespace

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

std::optional<double> flows_to_count_sizes(const SizeMix& sizes, double rate, double share,
                                           double relative_error, double confidence) {
    std::vector<double> deviations;  // of each count from one flow, in units of the error allowed
    for (const auto& [range, held] : shares_of_sizes_and_bins(sizes)) {
        if (held >= share) {
            const double variance = std::max(variance_of_count(sizes, rate, range), 0.0);
            deviations.push_back(std::sqrt(variance) / (held * relative_error));
        }
    }
    if (deviations.empty()) {
        return std::nullopt;
    }
    const auto are_too_few = [&](double flows) {
        double failure = 0;
        for (const double deviation : deviations) {
            failure += deviation > 0 ? 2 * normal_above(std::sqrt(flows) / deviation) : 0;
        }
        return failure > 1 - confidence;
    };
    return largest_acceptable(1, 1e60, are_too_few).value_or(1);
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
