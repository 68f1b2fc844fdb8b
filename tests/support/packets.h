// Builds packets from the inside out: ethernet(ipv4("10.0.0.1", "10.0.0.2", udp(1, 2, 100))).
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "model/flow_key.h"

namespace tusk::testing {

using Bytes = std::vector<uint8_t>;

// A header with all that it carries, and the number by which the layer around it names it.
struct Layer {
    uint16_t type = 0;
    Bytes bytes;
};

Bytes operator+(Bytes front, const Bytes& back);
Bytes be16(uint64_t value);
Bytes be32(uint64_t value);

inline constexpr uint8_t tcp_fin = 0x01;
inline constexpr uint8_t tcp_rst = 0x04;
inline constexpr uint8_t tcp_ack = 0x10;

Layer opaque(uint16_t type, size_t size);
Layer tcp(uint16_t sport, uint16_t dport, size_t payload = 0, uint8_t flags = tcp_ack);
Layer udp(uint16_t sport, uint16_t dport, size_t payload = 0);
Layer udp(uint16_t sport, uint16_t dport, const Bytes& payload);
Layer sctp(uint16_t sport, uint16_t dport, size_t payload = 0);

struct Ipv4Extras {
    size_t option_words = 0;
    uint16_t fragment = 0;  // flags and offset, as in the header
    uint16_t id = 0;
};
Layer ipv4(std::string_view src, std::string_view dst, const Layer& inner, Ipv4Extras extras = {});
Layer ipv6(std::string_view src, std::string_view dst, const Layer& inner);
// Hop-by-hop (0), routing (43) or destination options (60), of 8 * (1 + extra_units) bytes.
Layer ipv6_extension(uint8_t type, const Layer& inner, uint8_t extra_units = 0);
Layer ipv6_fragment(uint16_t offset_units, const Layer& inner);

Layer vlan(uint16_t id, const Layer& inner, uint16_t tag_type = 0x8100);
Layer mpls(const std::vector<uint32_t>& labels, const Layer& inner);
Layer pppoe(const Layer& inner);
Layer llc_snap(const Layer& inner);
Bytes ethernet(const Layer& inner);

// An Ethernet frame of the flow, with `ip_bytes` from the IP header on, or its headers if more.
Bytes frame_of(const FlowKey& key, size_t ip_bytes);

}  // namespace tusk::testing
