#include "tests/support/packets.h"

#include <netinet/in.h>
#include <netinet/ip.h>

#include <algorithm>

namespace tusk::testing {
namespace {

Bytes address_bytes(std::string_view text) {
    const Address address = Address::parse(text).value();
    return {address.octets().begin(), address.octets().end()};
}

Bytes internet_checksum(const Bytes& header) {
    uint32_t sum = 0;
    for (size_t i = 0; i < header.size(); i += 2) {
        sum += header[i] << 8 | header[i + 1];
    }
    return be16(0xffff - sum % 0xffff);
}

uint8_t low_byte(size_t value) {
    return static_cast<uint8_t>(value);
}

}  // namespace

Bytes operator+(Bytes front, const Bytes& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

Bytes be16(uint64_t value) {
    return {low_byte(value >> 8), low_byte(value)};
}

Bytes be32(uint64_t value) {
    return be16(value >> 16) + be16(value);
}

Layer opaque(uint16_t type, size_t size) {
    return {type, Bytes(size, 0xab)};
}

Layer tcp(uint16_t sport, uint16_t dport, size_t payload, uint8_t flags) {
    return {IPPROTO_TCP,
            be16(sport) + be16(dport) + Bytes(8) + Bytes{0x50, flags} + Bytes(6 + payload)};
}

Layer udp(uint16_t sport, uint16_t dport, size_t payload) {
    return udp(sport, dport, Bytes(payload));
}

Layer udp(uint16_t sport, uint16_t dport, const Bytes& payload) {
    return {IPPROTO_UDP, be16(sport) + be16(dport) + be16(8 + payload.size()) + Bytes(2) + payload};
}

Layer sctp(uint16_t sport, uint16_t dport, size_t payload) {
    return {IPPROTO_SCTP, be16(sport) + be16(dport) + Bytes(8 + payload)};
}

Layer ipv4(std::string_view src, std::string_view dst, const Layer& inner, Ipv4Extras extras) {
    const size_t words = 5 + extras.option_words;
    Bytes header = Bytes{low_byte(0x40 | words), 0} + be16(4 * words + inner.bytes.size()) +
                   be16(extras.id) + be16(extras.fragment) + Bytes{64, low_byte(inner.type), 0, 0} +
                   address_bytes(src) + address_bytes(dst) +
                   Bytes(4 * extras.option_words, IPOPT_NOP);
    std::ranges::copy(internet_checksum(header), header.begin() + 10);
    return {0x0800, header + inner.bytes};
}

Layer ipv6(std::string_view src, std::string_view dst, const Layer& inner) {
    return {0x86dd, be32(0x60000000) + be16(inner.bytes.size()) + Bytes{low_byte(inner.type), 64} +
                        address_bytes(src) + address_bytes(dst) + inner.bytes};
}

Layer ipv6_extension(uint8_t type, const Layer& inner, uint8_t extra_units) {
    return {type,
            Bytes{low_byte(inner.type), extra_units} + Bytes(6 + 8 * extra_units) + inner.bytes};
}

Layer ipv6_fragment(uint16_t offset_units, const Layer& inner) {
    return {IPPROTO_FRAGMENT,
            Bytes{low_byte(inner.type), 0} + be16(offset_units << 3 | 1) + be32(7) + inner.bytes};
}

Layer vlan(uint16_t id, const Layer& inner, uint16_t tag_type) {
    return {tag_type, be16(id) + be16(inner.type) + inner.bytes};
}

Layer mpls(const std::vector<uint32_t>& labels, const Layer& inner) {
    Bytes stack;
    for (size_t i = 0; i < labels.size(); ++i) {
        stack = stack + be32(labels[i] << 12 | (i + 1 == labels.size() ? 0x100 : 0) | 64);
    }
    return {0x8847, stack + inner.bytes};
}

Layer pppoe(const Layer& inner) {
    const uint16_t ppp = inner.type == 0x0800 ? 0x21 : inner.type == 0x86dd ? 0x57 : inner.type;
    return {0x8864,
            Bytes{0x11, 0} + be16(1) + be16(2 + inner.bytes.size()) + be16(ppp) + inner.bytes};
}

Layer llc_snap(const Layer& inner) {
    return {static_cast<uint16_t>(8 + inner.bytes.size()),
            Bytes{0xaa, 0xaa, 3, 0, 0, 0} + be16(inner.type) + inner.bytes};
}

Bytes ethernet(const Layer& inner) {
    return Bytes{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1} + be16(inner.type) + inner.bytes;
}

Bytes frame_of(const FlowKey& key, size_t ip_bytes) {
    Layer transport = key.proto == IPPROTO_TCP    ? tcp(key.sport, key.dport)
                      : key.proto == IPPROTO_UDP  ? udp(key.sport, key.dport)
                      : key.proto == IPPROTO_SCTP ? sctp(key.sport, key.dport)
                                                  : opaque(key.proto, 8);
    const size_t headers = (key.src.is_ipv6 ? 40 : 20) + transport.bytes.size();
    const size_t payload = std::max(ip_bytes, headers) - headers;
    if (key.proto == IPPROTO_UDP) {
        transport = udp(key.sport, key.dport, payload);
    } else {
        transport.bytes.resize(transport.bytes.size() + payload);
    }
    const std::string src = key.src.to_string();
    const std::string dst = key.dst.to_string();
    return ethernet(key.src.is_ipv6 ? ipv6(src, dst, transport) : ipv4(src, dst, transport));
}

}  // namespace tusk::testing
