// Numbers and estimates as text.
#pragma once

#include <string>

#include "base/time.h"
#include "format/terminal.h"
#include "model/estimate.h"
#include "model/tcp_health.h"

namespace tusk {

// For programs: an integer where the value is one, else six significant digits. Rounding keeps
// the order of any two values. Empty if the value is not finite.
std::string plain_number(double value);

// A count as it is shown: whole, not below zero, and with the interval rounded outward.
Estimate whole(const Estimate& count);

// Whether a percentage says enough of its interval.
bool is_narrow(const Estimate& figure);
// "26-140", "1.20-3.40 MB"
std::string range_text(const Estimate& figure, std::string (*unit)(double));
// What follows a figure: "±2.1%", or for a wide interval "(26-140)". Empty for an exact one.
std::string margin(const Estimate& figure, std::string (*unit)(double), const Style& style);
// "12.3k ±2.1%"
std::string with_margin(const Estimate& figure, std::string (*unit)(double), const Style& style);

// A bar of `fraction` times `columns`, never invisible unless the fraction is zero.
std::string bar(double fraction, size_t columns, const Style& style);

// A flow field's value as records hold it.
inline std::string as_written(WallTime time) {
    return format_rfc3339(time);
}
inline std::string_view as_written(TcpLimit limit) {
    return name_of(limit);
}
inline uint64_t as_written(const std::optional<uint64_t>& count) {
    return count.value_or(0);
}
const auto& as_written(const auto& value) {
    return value;
}

// By strftime, in the local time zone.
std::string local_time(WallTime time, const char* format);
// "2026-01-01 10:00:00 to 10:00:05 UTC"
std::string local_period(WallTime start, WallTime end);

}  // namespace tusk
