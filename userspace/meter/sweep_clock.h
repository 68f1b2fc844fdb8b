#pragma once

#include <algorithm>
#include <cstdint>

#include "model/meter_config.h"

namespace tusk {

// The datapath reads no clock. A flow's age is told by the sweeps, numbered from 1, at which its
// count had changed.
class SweepClock {
public:
    // With `always_sweeps`, sweeps fall due even if flows never time out.
    SweepClock(const MeterConfig& config, Duration start, bool always_sweeps);

    // Duration::max() if no regular sweeps are needed.
    Duration next_due() const { return next_due_; }
    // The number of the sweep that is due, and the schedule moves past `now`.
    uint32_t take_due(Duration now);
    // Leaves out all regular sweeps before the last one that is due at `now`, but not `needed`.
    void skip_to(Duration now, uint64_t needed);
    // The number of the first regular sweep at or after `now`.
    uint32_t upcoming(Duration now) const;
    // From the start.
    Duration time_of(uint32_t sweep) const { return period_ * (sweep - 1); }
    Duration latest() const { return time_of(latest_); }

    uint32_t latest_number() const { return latest_; }

    // The sweep that ends a flow whose count last changed at sweep `last`.
    uint64_t ending_sweep(uint32_t last, bool is_closing) const {
        return ages_ ? uint64_t{last} + (is_closing ? closing_sweeps_ : idle_sweeps_) : UINT64_MAX;
    }
    // Cells age in ticks of one or more sweeps, because they have few bits for it.
    uint32_t sweeps_in_tick() const { return sweeps_in_tick_; }
    uint32_t tick_of(uint32_t sweep) const { return ages_ ? sweep / sweeps_in_tick_ : 0; }
    bool has_cell_ended(uint32_t idle_ticks, bool is_closing) const {
        return ages_ && uint64_t{idle_ticks} * sweeps_in_tick_ >=
                            (is_closing ? closing_sweeps_ : idle_sweeps_);
    }
    // About how long a flow that has ended kept its place after its last packet, in idle timeouts.
    double stay(bool is_closing) const {
        return is_closing ? std::min(1.0, (closing_sweeps_ + 1.0) / std::max(idle_sweeps_, 1U)) : 1;
    }
    // A flow that is silent for this long has surely ended.
    Duration horizon() const {
        return ages_ ? period_ * (idle_sweeps_ + 2 * sweeps_in_tick_) : Duration::max();
    }

private:
    Duration start_;
    Duration period_;
    Duration next_due_;
    bool ages_;
    uint32_t idle_sweeps_;
    uint32_t closing_sweeps_;
    uint32_t sweeps_in_tick_;
    uint32_t latest_ = 1;
};

}  // namespace tusk
