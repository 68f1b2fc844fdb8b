#include "source/capture/timeline.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/log.h"

namespace tusk {

Timeline::Timeline(CaptureReader& reader)
    : reader_(reader), first_(reader.next()), now_(first_ != nullptr ? first_->time : WallTime()) {}

void Timeline::jump_to(WallTime time) {
    const WallTime before = now_ - shift_;
    if (time < before && !std::exchange(has_warned_of_step_, true)) {
        log_warning(fmt::format("the capture steps back by {} at {}: windows go on from that time",
                                human_duration(before - time), format_rfc3339(before)));
    }
    if (time - before > std::chrono::years(1) && !std::exchange(has_warned_of_leap_, true)) {
        log_warning(
            fmt::format("the capture leaps from {} to {}, as if its clock was set: rates over the "
                        "whole include the gap, and --interval shows them by time",
                        format_rfc3339(before), format_rfc3339(time)));
    }
    now_ = std::max(now_, time);
    shift_ = now_ - time;
}

}  // namespace tusk
