#pragma once

#include <cstdint>
#include <span>

#include "base/time.h"

namespace tusk {

// A packet on its way into the host build of the datapath, from a capture or a socket.
struct Frame {
    // Values of `protocol` that are not EtherTypes. They are Linux's ETH_P_802_3 and ETH_P_802_2.
    static constexpr uint16_t ethernet = 0x0001;
    static constexpr uint16_t llc = 0x0004;

    std::span<const uint8_t> data;  // may be cut short
    uint32_t wire_length = 0;       // from the start of `data`
    uint16_t protocol = ethernet;   // what `data` starts with
    uint16_t segment_size = 0;      // of an offloaded aggregate, else 0
    WallTime time;
};

}  // namespace tusk
