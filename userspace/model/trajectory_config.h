#pragma once

namespace tusk {

struct TrajectoryConfig {
    double rate = 0;
    bool with_flow_keys = false;
};

}  // namespace tusk
