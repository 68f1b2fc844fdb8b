#pragma once

#include <optional>
#include <string_view>
#include "base/time.h"

namespace tusk {

// A day, a time of day or both, in lower case, and perhaps a zone. Empty if the text is no such
// thing. Throws UsageError if it could be two things. Notes a time that local clocks repeat or
// skip.
std::optional<WallTime> read_calendar_time(std::string_view text, WallTime now);

}  // namespace tusk
