// What each driver does when an XDP program comes, as read in the sources of Linux 6.1 and 6.12.
#pragma once

#include <cstdint>
#include <string_view>

#include "source/datapath/running_kernel.h"

namespace tusk {

inline constexpr KernelVersion newest_drivers_read(6, 12);

struct XdpBehaviour {
    enum Effect : uint8_t {
        resets_link = 1 << 0,
        restarts_queues = 1 << 1,  // traffic pauses, but the other end sees no change of carrier
        loses_offloads = 1 << 2,   // LRO, hardware GRO or a guest's offloads
        copies_packets = 1 << 3,
        refuses_lro = 1 << 4,
    };

    std::string_view driver;  // as ethtool names it
    unsigned effects = 0;
    std::string_view other_harm = {};
    uint32_t largest_mtu = UINT32_MAX;

    bool has(Effect effect) const { return (effects & effect) != 0; }
    bool is_harmless() const { return effects == 0 && other_harm.empty(); }
};

// Null for a driver that was not read.
const XdpBehaviour* xdp_behaviour_of(std::string_view driver);

}  // namespace tusk
