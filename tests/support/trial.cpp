#include "tests/support/trial.h"

#include <algorithm>
#include <cmath>

#include "tests/support/host_rig.h"

namespace tusk::testing {
namespace {

// What each flow has sent since the last window.
class WindowTruth {
public:
    WindowTruth(size_t flows, const MeterConfig& config) : sent_(flows), config_(config) {}

    void add(uint32_t flow, uint32_t packets, uint32_t packet_bytes) {
        if (sent_[flow].packets == 0) {
            senders_.push_back(flow);
        }
        sent_[flow] += {double(packets), double(packets) * packet_bytes};
    }

    void judge(const Window& window, TrialScore& score) {
        if (!senders_.empty()) {
            judge_largest(window, score);
        }
        for (const Elephant& listed : window.elephants) {
            const Amount sent = std::exchange(sent_[flow_of_key(listed.key)], {});
            score.elephants.add(listed.packets, sent.packets);
            score.elephants.add(listed.bytes, sent.bytes);
        }
        for (const uint32_t flow : std::exchange(senders_, {})) {
            const Amount sent = std::exchange(sent_[flow], {});
            const Amount& most = window.unlisted;
            score.above_unlisted += sent.packets > most.packets || sent.bytes > most.bytes ? 1 : 0;
        }
    }

private:
    double size_of(uint32_t flow) const {
        return config_.sort == SortBy::bytes ? sent_[flow].bytes : sent_[flow].packets;
    }

    // A flow that ties with the last of the largest may stand in for it.
    void judge_largest(const Window& window, TrialScore& score) {
        const size_t top = std::min(config_.top, senders_.size());
        const auto last = senders_.begin() + static_cast<ptrdiff_t>(top - 1);
        std::ranges::nth_element(senders_, last, std::greater(),
                                 [this](uint32_t flow) { return size_of(flow); });
        std::vector<double> widths;
        double errors = 0;
        for (const Elephant& listed : window.elephants) {
            const Estimate& estimate =
                config_.sort == SortBy::bytes ? listed.bytes : listed.packets;
            if (const double size = size_of(flow_of_key(listed.key)); size >= size_of(*last)) {
                widths.push_back((estimate.hi - estimate.lo) / size);
                errors += std::abs(estimate.est - size) / size;
            }
        }
        score.found.add(double(widths.size()) / double(top));
        score.error.add((errors + double(top - widths.size())) / double(top));
        if (!widths.empty()) {
            std::ranges::sort(widths);
            score.median_width.add(widths[widths.size() / 2]);
        }
    }

    std::vector<Amount> sent_;
    std::vector<uint32_t> senders_;
    const MeterConfig& config_;
};

void add_ended_flows(const Window& window, Window& sum) {
    sum.flows = sum_of_independent(sum.flows, window.flows);
    for (size_t i = 0; i < window.size_distribution.size(); ++i) {
        const Bin& bin = window.size_distribution[i];
        if (i == sum.size_distribution.size()) {
            sum.size_distribution.push_back({bin.min, bin.max});
        }
        Estimate& flows = sum.size_distribution[i].flows;
        flows = sum_of_independent(flows, bin.flows);
    }
}

}  // namespace

void run_trial(const MeterConfig& config, const Workload& workload, const Conditions& conditions,
               TrialScore& score) {
    using Packets = Conditions::Packets;
    HostRig rig(config, make_layout(config, {.cpus = conditions.cpus}));
    WindowTruth truth(workload.sizes.size(), config);
    Window ended;
    const auto judge = [&](const Window& window) {
        truth.judge(window, score);
        add_ended_flows(window, ended);
    };

    std::vector<uint32_t> arrived(workload.sizes.size());
    const Duration gap = conditions.length / workload.order.size();
    Duration window_end = conditions.window;
    for (const uint32_t flow : workload.order) {
        rig.wait(gap);
        if (rig.now >= window_end) {
            judge(rig.close());
            window_end += conditions.window;
        }
        const uint32_t earlier = arrived[flow]++;
        const uint32_t most = conditions.packets == Packets::offloaded && flow % 2 == 0 ? 16 : 1;
        if (earlier % most == 0) {
            const uint32_t segments = std::min(most, workload.sizes[flow] - earlier);
            const bool is_jumbo = conditions.packets == Packets::jumbo && flow % 3 == 0;
            const uint32_t bytes = packet_bytes_of_flow(flow) * (is_jumbo ? 6 : 1);
            rig.datapath.act_as_cpu((flow + (conditions.flows_move ? earlier / 14 : 0)) %
                                    conditions.busy_cpus);
            rig.feed(rig.frames.of_flow(flow, bytes, segments));
            truth.add(flow, segments, bytes);
        }
    }
    judge(rig.finish());

    const auto flows = double(workload.sizes.size());
    score.flow_count_error.add(std::abs(ended.flows.est - flows) / flows);
    score.flows.add(ended.flows, flows);
    score.distribution_error.add(
        judge_bins(ended.size_distribution, truth_of(workload), score.bins));
}

}  // namespace tusk::testing
