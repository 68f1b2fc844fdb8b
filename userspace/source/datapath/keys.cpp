#include "source/datapath/keys.h"

#include <cstring>

namespace tusk {
namespace {

static_assert(static_cast<int>(Tunnel::tzsp) == TUSK_TUNNEL_TZSP, "the two lists are in one order");

// Writes the source's mask and then the destination's, as addresses lie in a key.
void write_address_masks(const Grouping& grouping, bool is_ipv6, void* to) {
    const Address all = Address::all_ones(is_ipv6);
    const size_t size = all.octets().size();
    const FlowKey kept = grouping.apply({.src = all, .dst = all});
    std::memcpy(to, kept.src.bytes.data(), size);
    std::memcpy(static_cast<uint8_t*>(to) + size, kept.dst.bytes.data(), size);
}

}  // namespace

FlowKey unpack_key(const tusk_key& key, uint32_t tunnel_id) {
    const size_t size = (key.head & TUSK_HEAD_IPV6) != 0 ? 16 : 4;
    const auto* addresses = reinterpret_cast<const uint8_t*>(key.address);
    return {
        .src = Address::from_bytes({addresses, size}),
        .dst = Address::from_bytes({addresses + size, size}),
        .proto = static_cast<uint8_t>(key.head >> TUSK_HEAD_PROTO_SHIFT),
        .sport = static_cast<uint16_t>(key.head >> TUSK_HEAD_SPORT_SHIFT),
        .dport = static_cast<uint16_t>(key.head >> TUSK_HEAD_DPORT_SHIFT),
        .fragment = (key.head & TUSK_HEAD_FRAGMENT) != 0,
        .tunnel = static_cast<Tunnel>(key.head >> TUSK_HEAD_TUNNEL_SHIFT & 7),
        .tunnel_id = tunnel_id,
    };
}

SourceId source_of(const tusk_key& key) {
    return static_cast<SourceId>(key.head >> TUSK_HEAD_SOURCE_SHIFT);
}

void set_key_masks(const Grouping& grouping, tusk_settings& settings) {
    write_address_masks(grouping, false, &settings.ipv4_mask);
    write_address_masks(grouping, true, settings.key_mask.address);
    uint64_t head = 7 << TUSK_HEAD_TUNNEL_SHIFT;
    if (grouping.src.is_kept() || grouping.dst.is_kept()) {
        head |= TUSK_HEAD_IPV6;
    }
    if (grouping.keeps_dport) {
        head |=
            0xffffULL << TUSK_HEAD_DPORT_SHIFT | 0xff << TUSK_HEAD_PROTO_SHIFT | TUSK_HEAD_FRAGMENT;
    }
    if (grouping.keeps_sport) {
        head |= 0xffffULL << TUSK_HEAD_SPORT_SHIFT;
    }
    settings.key_mask.head = head;
}

}  // namespace tusk
