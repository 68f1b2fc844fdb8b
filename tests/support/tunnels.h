// Tunnel headers for the builder in packets.h.
#pragma once

#include <optional>

#include "tests/support/packets.h"

namespace tusk::testing {

inline constexpr uint16_t vxlan_port = 4789;
inline constexpr uint16_t geneve_port = 6081;
inline constexpr uint16_t gtpu_port = 2152;
inline constexpr uint16_t tzsp_port = 37008;

// A header that ends in the EtherType of what follows, as a VLAN tag does.
Layer tagged(uint16_t type, const Bytes& tag, const Layer& inner);
// A header that a whole Ethernet frame follows.
Layer wrapped(uint16_t type, const Bytes& header, const Layer& inner);
// Ethernet over MPLS. `addresses` replaces the first bytes of the inner frame.
Layer pseudowire(const Layer& inner, const Bytes& addresses, bool control_word = false);

// A whole Ethernet frame as a tunnel's payload.
Layer bridged(const Layer& inner);
// An IP packet as the payload of another.
Layer nested(const Layer& ip);

// These four include their UDP header.
Layer vxlan(uint16_t sport, uint32_t vni, const Layer& inner);
Layer geneve(uint16_t sport, uint32_t vni, const Layer& inner, uint8_t option_words = 0);
// `options` is the word of sequence number and next type, and the extension headers.
Layer gtpu(uint32_t teid, const Layer& inner, uint8_t flags = 0, const Bytes& options = {});
Layer tzsp(const Layer& inner, const Bytes& tags = {});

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
