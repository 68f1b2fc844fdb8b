#include "tests/support/tunnels.h"

#include <linux/if_ether.h>
#include <netinet/in.h>

#include <algorithm>

namespace tusk::testing {

Layer tagged(uint16_t type, const Bytes& tag, const Layer& inner) {
    return {type, tag + be16(inner.type) + inner.bytes};
}

Layer wrapped(uint16_t type, const Bytes& header, const Layer& inner) {
    return {type, header + ethernet(inner)};
}

Layer pseudowire(const Layer& inner, const Bytes& addresses, bool control_word) {
    Bytes frame = ethernet(inner);
    std::ranges::copy(addresses, frame.begin());
    return mpls({100, 200}, {0, (control_word ? be32(7) : Bytes()) + frame});
}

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

Layer gtpu(uint32_t teid, const Layer& inner, uint8_t flags, const Bytes& options) {
    const Bytes body = options + inner.bytes;
    return udp(777, gtpu_port, be16(0x30ff | flags << 8) + be16(body.size()) + be32(teid) + body);
}

Layer tzsp(const Layer& inner, const Bytes& tags) {
    return udp(777, tzsp_port, Bytes{1, 0, 0, 1} + tags + Bytes{1} + ethernet(inner));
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
