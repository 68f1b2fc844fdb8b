#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "source/datapath/shared_state.h"

namespace tusk {

// One build of the datapath, with the memory that it counts in.
class Datapath {
public:
    virtual ~Datapath() = default;

    virtual const SharedState& state() const = 0;

    // A grace period outlasts every packet that was in the datapath when it was asked for.
    // Neither call waits.
    using GraceTicket = uint64_t;
    virtual GraceTicket begin_grace() = 0;
    virtual bool is_grace_over(GraceTicket ticket) = 0;
    virtual void await_grace() = 0;

    // Starts what `take_peak` needs, which may be a thread.
    virtual void watch_bursts() {}
    // The source's highest rate over a burst_step since the last call, in bits a second.
    virtual double take_peak(SourceId source) = 0;

    // Empties the taps' ring. Each record starts with a tusk_tap_head.
    using TapVisitor = std::function<void(std::span<const std::byte> record)>;
    virtual void drain_taps(const TapVisitor& visit) = 0;
    // Whether the ring should be drained before the next packet.
    virtual bool are_taps_filling() const = 0;
    // The time of a tap's record, given what the wall clock is ahead of the boot clock.
    virtual WallTime tap_time(uint64_t stamp, Duration wall_offset) const = 0;
};

}  // namespace tusk
