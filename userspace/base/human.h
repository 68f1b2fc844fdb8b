// Figures for people: three significant digits and a unit.
#pragma once

#include <string>

#include "base/time.h"

namespace tusk {

std::string human_count(double count);          // 9999, 12.3k, 4.56M
std::string human_bytes(double bytes);          // 512 B, 1.50 kB: traffic, in powers of 1000
std::string human_memory(double bytes);         // 64 KiB, 1.5 MiB: memory, in powers of 1024
std::string human_bit_rate(double per_second);  // 940 Mbit/s
std::string human_percent(double fraction);     // 12.3%, <0.1%
std::string human_duration(Duration duration);  // 250 ms, 5 s, 2.5 h

}  // namespace tusk
