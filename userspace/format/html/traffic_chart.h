#pragma once

#include <span>
#include <string>

#include "base/time.h"

namespace tusk {

// One window.
struct TrafficPoint {
    WallTime start;
    WallTime end;
    double bytes = 0;
    double matched_bytes = 0;
    double busiest = 0;  // in bits a second, if it was merged from others
};

// In bits per second. The stub of a window that ends a run is too short to count.
double peak_bit_rate(std::span<const TrafficPoint> timeline);

// Bit rate over time, blank where no window was stored.
std::string traffic_chart(std::span<const TrafficPoint> timeline, bool with_matched);

}  // namespace tusk
