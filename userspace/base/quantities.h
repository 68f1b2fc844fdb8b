// Quantities as people type them. Each parser throws UsageError with the forms that it takes.
#pragma once

#include <cstdint>
#include <limits>
#include <string_view>

#include "base/time.h"

namespace tusk {

Duration parse_duration(std::string_view text);   // 500ms, 5, 5s, 2m, 1h30m, 7d
uint64_t parse_size(std::string_view text);       // 512k, 16M, 16MiB, 16mb: all powers of 1024
double parse_probability(std::string_view text);  // 0.01, 1/100, 1 in 100, 1%: above 0, at most 1
double parse_number(std::string_view text);       // 1.5, 12.3k: finite and not negative
uint64_t parse_count(std::string_view text, uint64_t least = 0,
                     uint64_t most = std::numeric_limits<uint64_t>::max());

// "6M", which `parse_duration` takes for minutes.
bool may_mean_months(std::string_view text);
inline constexpr const char* months_advice =
    "could be minutes or months; write it as in 5min, or in days, as in 30d";

}  // namespace tusk
