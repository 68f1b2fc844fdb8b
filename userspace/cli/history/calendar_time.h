#pragma once

#include <optional>
#include <string_view>
#include "base/time.h"

namespace tusk {

// Reads a day, a time of day or both, and perhaps a zone, from text in lower case. Empty if the
// text is none of these. Throws UsageError if it is ambiguous, and logs a note for a time that
// local clocks repeat or skip.
std::optional<WallTime> read_calendar_time(std::string_view text, WallTime now);

}  // namespace tusk
