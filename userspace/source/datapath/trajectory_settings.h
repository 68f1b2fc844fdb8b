#pragma once

#include "bpf/trajectory_types.h"
#include "model/trajectory_config.h"

namespace tusk {

tusk_trajectory_settings trajectory_settings(const TrajectoryConfig& config);

}  // namespace tusk
