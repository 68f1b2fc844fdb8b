#pragma once

#include <cstdint>
#include <vector>

#include "model/flow_key.h"
#include "model/trajectory_config.h"

namespace tusk::paths {

// A UDP packet that agents will sample. In IPv4 it has identification 0 and may not be fragmented,
// which is what Linux sends from an unconnected socket with IP_PMTUDISC_DO.
struct Probe {
    FlowKey key;
    std::vector<uint8_t> packet;  // from the IP header on
    std::vector<uint8_t> payload;
    uint64_t label = 0;
    double rate = 0;  // it is sampled at this rate and any higher one
};

// Tries payloads until one is sampled. Throws UsageError if no packet of this flow can be.
Probe make_probe(const FlowKey& key, const TrajectoryConfig& config);

}  // namespace tusk::paths
