#pragma once

#include <string>
#include <vector>
#include "model/window.h"

namespace tusk {

// One stored window or summary, as a timeline needs it. Its bytes are those that passed the filter.
struct TrafficPoint {
    struct Part {
        std::string name;
        Direction direction = Direction::none;
        double bytes = 0;
    };

    WallTime start;
    WallTime end;
    ByDirection<double> bytes;
    ByDirection<Busiest> busiest;
    std::vector<Part> groups;  // the largest few, where they were asked for
};

}  // namespace tusk
