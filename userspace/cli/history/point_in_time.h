#pragma once

#include <string_view>

#include "base/time.h"

namespace tusk {

// A time as people type it: "1h" or "1h ago", "now", "03:00", "yesterday 23:00", "2026-01-05",
// "2026-01-05 03:00 CET", "20260105", RFC 3339, or "@" and Unix seconds. Without a zone it is local
// time. Throws UsageError, and logs a note where it had to choose a meaning.
WallTime parse_point_in_time(std::string_view text, WallTime now);

}  // namespace tusk
