// Tunnel headers for the builder in packets.h.
#pragma once

#include <optional>

#include "tests/support/packets.h"

namespace tusk::testing {

inline constexpr uint16_t vxlan_port = 4789;
inline constexpr uint16_t geneve_port = 6081;

// A whole Ethernet frame as a tunnel's payload.
Layer bridged(const Layer& inner);
// An IP packet as the payload of another.
Layer nested(const Layer& ip);

// These two include their UDP header.
Layer vxlan(uint16_t sport, uint32_t vni, const Layer& inner);
Layer geneve(uint16_t sport, uint32_t vni, const Layer& inner, uint8_t option_words = 0);

struct GreFields {
    bool checksum = false;
    std::optional<uint32_t> key;
    bool sequence = false;
};
Layer gre(const Layer& inner, GreFields fields = {});

// These three include their GRE header.
Layer erspan1(const Layer& inner);
Layer erspan2(uint16_t session, const Layer& inner);
Layer erspan3(uint16_t session, const Layer& inner, bool platform_header = false);

}  // namespace tusk::testing
