#include "tests/support/tunnels.h"

#include <linux/if_ether.h>
#include <netinet/in.h>

namespace tusk::testing {

Layer bridged(const Layer& inner) {
    return {ETH_P_TEB, ethernet(inner)};
}

Layer nested(const Layer& ip) {
    return {ip.type == ETH_P_IP ? uint16_t{IPPROTO_IPIP} : uint16_t{IPPROTO_IPV6}, ip.bytes};
}

Layer vxlan(uint16_t sport, uint32_t vni, const Layer& inner) {
    return udp(sport, vxlan_port, be32(0x08000000) + be32(vni << 8) + ethernet(inner));
}

Layer geneve(uint16_t sport, uint32_t vni, const Layer& inner, uint8_t option_words) {
    const Bytes header = Bytes{option_words, 0} + be16(inner.type) + be32(vni << 8);
    return udp(sport, geneve_port, header + Bytes(4 * option_words) + inner.bytes);
}

Layer gre(const Layer& inner, GreFields fields) {
    const unsigned flags =
        (fields.checksum ? 0x8000 : 0) | (fields.key ? 0x2000 : 0) | (fields.sequence ? 0x1000 : 0);
    return {IPPROTO_GRE, be16(flags) + be16(inner.type) + Bytes(fields.checksum ? 4 : 0) +
                             (fields.key ? be32(*fields.key) : Bytes()) +
                             (fields.sequence ? be32(99) : Bytes()) + inner.bytes};
}

Layer erspan1(const Layer& inner) {
    return gre({ETH_P_ERSPAN, ethernet(inner)});
}

// Both later types set class-of-service bits, which share a word with the session.
Layer erspan2(uint16_t session, const Layer& inner) {
    const Bytes header = be16(0x1000) + be16(0xa000 | session) + Bytes(4);
    return gre({ETH_P_ERSPAN, header + ethernet(inner)}, {.sequence = true});
}

Layer erspan3(uint16_t session, const Layer& inner, bool platform_header) {
    const Bytes header = be16(0x2000) + be16(0xa000 | session) + Bytes(6) +
                         be16(platform_header ? 1 : 0) + Bytes(platform_header ? 8 : 0);
    return gre({ETH_P_ERSPAN2, header + ethernet(inner)}, {.sequence = true});
}

}  // namespace tusk::testing
