#pragma once

#include <optional>
#include <vector>

#include "bpf/host.h"
#include "model/flow_key.h"
#include "model/frame.h"
#include "source/datapath/datapath.h"

namespace tusk {

// The datapath in this process. It and its meter belong to one thread.
class HostDatapath final : public Datapath {
public:
    HostDatapath(const MeterConfig& config, unsigned sources);
    HostDatapath(const MeterConfig& config, const Layout& layout);
    HostDatapath(const HostDatapath&) = delete;
    HostDatapath& operator=(const HostDatapath&) = delete;

    void feed(SourceId source, const Frame& frame);
    // Of an IP packet, which is not counted.
    std::optional<FlowKey> key_of(SourceId source, const Frame& frame) const;
    // Later frames arrive as if on this one of the layout's CPUs.
    void act_as_cpu(unsigned cpu);

    const SharedState& state() const override { return state_; }
    GraceTicket begin_grace() override { return 0; }
    bool is_grace_over(GraceTicket /*ticket*/) override { return true; }
    void await_grace() override {}
    // By the frames' own times.
    double take_peak(SourceId source) override;
    void drain_taps(const TapVisitor& visit) override;
    bool are_taps_filling() const override { return ring_.used > ring_.capacity / 2; }
    WallTime tap_time(uint64_t stamp, Duration /*wall_offset*/) const override {
        return WallTime(Duration(stamp));
    }

private:
    // A burst_step that began with a frame.
    struct Step {
        WallTime start;
        uint64_t bytes_before = 0;
        uint64_t most_bytes = 0;  // of any step since `take_peak`
    };
    void end_step(SourceId source);

    SharedState state_;
    std::vector<__u64> ring_words_;
    tusk_host_ring ring_;
    std::vector<tusk_host> sources_;
    std::vector<Step> steps_;
};

}  // namespace tusk
