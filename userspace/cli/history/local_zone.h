#pragma once

#include <optional>
#include <string_view>
#include <vector>
#include "base/time.h"

namespace tusk {

// A reading of a clock on the wall, as if that clock showed UTC.
using ClockReading = std::chrono::local_seconds;

// When local clocks show this, earliest first: twice in the hour that is repeated, and never in the
// one that is skipped.
std::vector<std::chrono::sys_seconds> instants_of(ClockReading reading);
// How far local clocks are ahead of UTC.
std::chrono::seconds utc_offset_at(std::chrono::sys_seconds time);
// The same for one of the local zone's own names, such as CET or CEST, in lower case.
std::optional<std::chrono::seconds> utc_offset_of(std::string_view name, ClockReading near);

}  // namespace tusk
