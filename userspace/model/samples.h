// Single packets that the datapath picked, beside the flow counts.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/window.h"

namespace tusk {

// A sampled packet's outermost IP header and its transport header, decoded.
struct SampledIp {
    FlowKey key;  // ICMP has its type and code in place of ports
    uint32_t bytes = 0;
    uint8_t traffic_class = 0;
    uint8_t tcp_flags = 0;
};

// One packet of the 1-in-N sample that sFlow exports.
struct PacketSample {
    SourceInfo source;
    uint32_t one_in = 0;
    uint32_t frame_length = 0;  // on the wire, without the frame check sequence
    bool has_ethernet = false;  // otherwise `header` starts at the IP header
    uint64_t pool = 0;          // packets that could have been sampled here since the start
    uint64_t lost = 0;          // samples that the ring lost here since the start
    std::vector<uint8_t> header;
    size_t payload_at = 0;  // in `header`: where the last of the headers that tusk knows ends
    // Where `header` is not enough: the link had no Ethernet, or IP cannot state the length.
    std::optional<SampledIp> ip;
};

// One sighting of a packet that trajectory sampling chose.
struct Observation {
    Place place;
    WallTime time;
    uint64_t label = 0;
    uint32_t bytes = 0;
    uint8_t ttl = 0;  // or hop limit: it orders a packet's sightings whatever the clocks say
    // See digest.h. They tell a packet that was lost from one that had arrived.
    uint32_t flow_digest = 0;
    uint32_t destination_digest = 0;
    std::optional<FlowKey> key;
};

// How completely one place observed between two batches.
struct ObservationGaps {
    Place place;
    uint64_t lost = 0;     // chosen, but the ring was full
    uint64_t skipped = 0;  // never hashed: in an aggregate that could not be cut, or dropped
};

// A live agent makes a batch at least this often.
inline constexpr Duration samples_interval = std::chrono::milliseconds(500);

// What the datapath picked from `start` to `end`.
struct SampleBatch {
    std::string host;
    WallTime start;
    WallTime end;
    std::vector<PacketSample> packets;
    double trajectory_rate = 0;  // 0: trajectory sampling is off
    std::vector<Observation> observations;
    std::vector<ObservationGaps> gaps;  // one for each place watched throughout, also if 0
};

}  // namespace tusk
