// The XDR structures of sFlow version 5. Counters of 32 bits wrap, as the format expects.
#pragma once

#include <cstdint>
#include <vector>

#include "model/samples.h"
#include "source/live/interface_counters.h"

namespace tusk {

using Xdr = std::vector<uint8_t>;

inline constexpr size_t longest_sflow_header = 40;  // with an IPv6 agent

// What a flow sample shows of its packet.
enum class SflowContent : uint8_t { first_bytes, headers };

struct SflowHeader {
    Address agent;
    uint64_t sequence = 0;
    Duration uptime{};
    size_t samples = 0;  // that follow it in the datagram
};

// Of an interface, over both directions.
struct SflowSamplerState {
    uint64_t sequence = 0;
    uint64_t pool = 0;
    uint64_t drops = 0;
};

Xdr sflow_header(const SflowHeader& header);
Xdr sflow_flow_sample(const PacketSample& packet, const SflowSamplerState& sampler,
                      SflowContent content);
Xdr sflow_counter_sample(uint32_t ifindex, uint64_t sequence, const InterfaceCounters& counters);

}  // namespace tusk
