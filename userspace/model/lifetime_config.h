#pragma once

#include "model/shape.h"

namespace tusk {

struct LifetimeConfig {
    LifetimeMethod method = LifetimeMethod::ride;
    Duration probe_interval = std::chrono::seconds(1);
};

}  // namespace tusk
