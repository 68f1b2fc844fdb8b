#pragma once

#include <cstdint>

#include "model/meter_config.h"

namespace tusk {

// The datapath reads no clock. A flow's age is told by the sweeps, numbered from 1, at which its
// count had changed.
class SweepClock {
public:
    SweepClock(const MeterConfig& config, Duration start);

    // Duration::max() if no regular sweeps are needed.
    Duration next_due() const { return next_due_; }
    // The number of the sweep that is due, and the schedule moves past `now`.
    uint32_t take_due(Duration now);
    // Leaves out all regular sweeps before the last one that is due at `now`.
    void skip_to(Duration now);
    // The number of the first regular sweep at or after `now`.
    uint32_t upcoming(Duration now) const;
    // From the start.
    Duration time_of(uint32_t sweep) const { return period_ * (sweep - 1); }
    Duration latest() const { return time_of(latest_); }

    // The longest that a flow can have been in the table, if that sweep found it.
    Duration stay_since(uint32_t first) const { return period_ * (latest_ - first + 1); }

    // Whether a flow whose count last changed at sweep `last` has ended.
    bool has_ended(uint32_t last, bool closing) const {
        return ages_ &&
               static_cast<int32_t>(latest_ - last) >= (closing ? closing_sweeps_ : idle_sweeps_);
    }
    // A flow that is silent for this long has surely ended.
    Duration horizon() const { return ages_ ? period_ * (idle_sweeps_ + 2) : Duration::max(); }

private:
    Duration start_;
    Duration period_;
    Duration next_due_;
    bool ages_;
    int32_t idle_sweeps_;
    int32_t closing_sweeps_;
    uint32_t latest_ = 1;
};

}  // namespace tusk
