#pragma once

#include <vector>

#include "meter/tap_reader.h"
#include "model/frame.h"
#include "source/datapath/host_datapath.h"

namespace tusk::paths {

// Trajectory sampling alone, by the host build of the datapath, so that it cannot disagree with
// the agents.
class Labeller {
public:
    // Takes the hash and the key from `config`, and labels every packet whatever its rate.
    explicit Labeller(const TrajectoryConfig& config);

    // The frame's packets, with flow keys.
    std::vector<Observation> observe(const Frame& frame);

private:
    explicit Labeller(const MeterConfig& config);

    HostDatapath datapath_;
    Sources sources_;
    TapReader reader_;
};

}  // namespace tusk::paths
