#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>
#include "model/traffic_point.h"

namespace tusk {

// A part of a report's period.
struct TimeSlice {
    WallTime start;
    WallTime end;
    double seconds = 0;  // that windows cover
    ByDirection<double> bytes;
    ByDirection<Busiest> busiest;  // of the windows whose middle is in it
    ByDirection<std::map<std::string, double>> groups;

    double bit_rate(double of_bytes) const { return seconds > 0 ? 8 * of_bytes / seconds : 0; }
};

// From the first start to the last end. `points` is not empty.
std::pair<WallTime, WallTime> extent_of(std::span<const TrafficPoint> points);
// A point's bytes go evenly over its time, or all to the slice that holds its middle.
enum class Spread : uint8_t { evenly, not_at_all };
// Slices of that length from `start` on.
std::vector<TimeSlice> slice_up(std::span<const TrafficPoint> points, WallTime start,
                                Duration length, Spread spread);

// The shortest round length that divides `span` into at most so many parts.
Duration round_step(Duration span, int64_t most_parts);
// The last round local time that is not after `time`.
WallTime round_down(WallTime time, Duration step);
// For local_time: just enough to tell such times apart.
const char* time_format(Duration span, Duration step);

}  // namespace tusk
