// Traffic that looks like a server's: a few transfers among many short exchanges.
#pragma once

#include <vector>

#include "model/flow_key.h"

namespace tusk::testing {

struct MixFlow {
    FlowKey key;
    uint32_t packets = 0;
    uint32_t packet_bytes = 0;
};

struct Mix {
    std::vector<MixFlow> flows;
    std::vector<uint32_t> order;  // each packet's flow
};

Mix make_mix(uint64_t seed, uint32_t mice);

}  // namespace tusk::testing
