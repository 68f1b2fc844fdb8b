#pragma once

#include "model/shape.h"

namespace tusk {

struct LifetimeConfig {
    LifetimeMethod method = LifetimeMethod::ride;
    Duration probe_interval = std::chrono::seconds(1);
    double subsample = 1;      // the share of the offered flows that is followed
    double snapshot_rate = 1;  // u-ride: the chance that a probe is also a snapshot
};

}  // namespace tusk
