#include "tests/support/score.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace tusk::testing {
namespace {

constexpr double well_filled = 100;

double flows_of_at_least(const Truth& truth, uint64_t packets) {
    return static_cast<double>(std::ranges::upper_bound(truth.sizes, packets, std::greater()) -
                               truth.sizes.begin());
}

void score_elephants(const Window& window, const Truth& truth, Score& score) {
    const double elephants = flows_of_at_least(truth, window.elephant_packets);
    const auto top = static_cast<size_t>(std::clamp(elephants, 1.0, 100.0));
    const uint64_t top_size = truth.sizes[top - 1];
    const double in_top = flows_of_at_least(truth, top_size);  // ties all count
    double recalled = 0;
    double error = in_top;
    double over_100 = 0;
    double true_elephants = 0;
    for (size_t rank = 0; rank < window.elephants.size(); ++rank) {
        const Elephant& listed = window.elephants[rank];
        const Truth::Flow flow = truth.flow(listed.key);
        const auto packets = static_cast<double>(flow.packets);
        if (flow.packets >= top_size) {
            score.top_width.add((listed.packets.hi - listed.packets.lo) / packets);
            recalled += rank < top ? 1 : 0;
            error += std::abs(listed.packets.est - packets) / packets - 1;
        }
        over_100 += flow.packets > 100 ? 1 : 0;
        if (flow.packets >= window.elephant_packets) {
            true_elephants += 1;
            score.elephant_packets.add(listed.packets, packets);
            score.elephant_bytes.add(listed.bytes, static_cast<double>(flow.bytes));
        } else {
            score.elephant_packets.coverage.add(listed.packets.lo <= packets ? 1 : 0);
        }
    }
    const auto share = [](double part, double whole, double if_none) {
        return whole > 0 ? part / whole : if_none;
    };
    score.top_recall.add(recalled / static_cast<double>(top));
    score.top_error.add(std::max(0.0, error / in_top));
    score.found_over_100.add(share(over_100, flows_of_at_least(truth, 101), 1));
    score.false_positives.add(
        1 - share(true_elephants, static_cast<double>(window.elephants.size()), 1));
    score.false_negatives.add(1 - share(true_elephants, elephants, 1));
}

}  // namespace

double judge_bins(const Distribution& sizes, const Truth& truth, IntervalScore& bins) {
    const auto flows = static_cast<double>(truth.sizes.size());
    double error = flows;
    for (const Bin& bin : sizes) {
        const double in_bin =
            flows_of_at_least(truth, bin.min) - flows_of_at_least(truth, bin.max + 1);
        error += std::abs(bin.flows.est - in_bin) - in_bin;
        if (in_bin >= well_filled) {
            bins.add(bin.flows, in_bin);
        }
    }
    return error / flows;
}

Truth truth_of(const Workload& workload) {
    Truth truth{[&workload](const FlowKey& key) {
                    const uint32_t flow = flow_of_key(key);
                    const uint64_t packets = workload.sizes.at(flow);
                    return Truth::Flow{packets, packets * packet_bytes_of_flow(flow)};
                },
                {workload.sizes.begin(), workload.sizes.end()}};
    std::ranges::sort(truth.sizes, std::greater());
    return truth;
}

Truth truth_of(const Window& exact) {
    Truth truth;
    std::unordered_map<FlowKey, Truth::Flow, FlowKeyHash> flows;
    for (const Elephant& flow : exact.elephants) {
        truth.sizes.push_back(static_cast<uint64_t>(flow.packets.est));
        flows[flow.key] = {truth.sizes.back(), static_cast<uint64_t>(flow.bytes.est)};
    }
    truth.flow = [flows = std::move(flows)](const FlowKey& key) { return flows.at(key); };
    std::ranges::sort(truth.sizes, std::greater());
    return truth;
}

void IntervalScore::add(const Estimate& estimate, double truth) {
    // Reports show whole numbers, with the bounds rounded outward.
    const bool covers = std::floor(estimate.lo) <= truth && truth <= std::ceil(estimate.hi);
    if (!estimate.is_exact() || !covers) {
        coverage.add(covers ? 1 : 0);
        width.add((estimate.hi - estimate.lo) / truth);
    }
}

void Score::add(const Window& window, const Truth& truth) {
    score_elephants(window, truth, *this);
    distribution_error.add(judge_bins(window.size_distribution, truth, bins));
    flows.add(window.flows, static_cast<double>(truth.sizes.size()));
}

}  // namespace tusk::testing
