#pragma once

#include <span>
#include <string>
#include "model/traffic_point.h"

namespace tusk {

// A chart of the bit rate for each direction, blank where no window was stored. The largest of the
// points' groups, which are of the kind `stacked`, lie on top of each other.
std::string traffic_charts(std::span<const TrafficPoint> timeline, std::optional<By> stacked,
                           bool is_filtered);

}  // namespace tusk
