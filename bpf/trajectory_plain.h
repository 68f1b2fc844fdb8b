// Rules out most plain packets from trajectory sampling at once, by summing their invariant words
// where they lie in the frame. The few that are sampled, and all others, are left to segment.h.
#pragma once

#include "bpf/parse_plain.h"
#include "bpf/segment.h"

enum { SHORTEST_TCP_HEADER = 20 };

TUSK_INLINE void add_addresses(__u64* sum, const __u8* addresses, int words) {
    TUSK_UNROLL
    for (int i = 0; i < words; i++) {
        add_word(sum, INVARIANT_ADDRESSES + i, read_32(addresses + 4ULL * i));
    }
}

// These two add the words from the IP header, and return false unless it is a bare one. `length` is
// from the transport header on.
TUSK_INLINE bool add_plain_ipv4(__u64* sum, tusk_frame* frame, const __u8* header, __u32 proto,
                                __u32 length) {
    if (header + IPV4_BYTES > frame_end(frame) || header[0] != 0x45) {
        return false;
    }
    __u32 identity = read_32(header + 4);
    if (proto == IP_TCP && identity & IPV4_DONT_FRAGMENT) {
        const __u8* tcp = header + IPV4_BYTES;
        if (length < SHORTEST_TCP_HEADER || tcp + SHORTEST_TCP_HEADER > frame_end(frame)) {
            return false;
        }
        identity &= length > 4U * (tcp[12] >> 4) ? 0xffff : ~0U;  // as in tusk_read_network
    }
    add_word(sum, 0, first_word(4, proto) | (__u16)length);
    add_word(sum, 1, identity);
    add_addresses(sum, header + IPV4_ADDRESSES_AT, 2);
    return true;
}

TUSK_INLINE bool add_plain_ipv6(__u64* sum, tusk_frame* frame, const __u8* header, __u32 proto,
                                __u32 length) {
    if (header + IPV6_BYTES > frame_end(frame) || is_ipv6_extension(header[IPV6_PROTO_AT])) {
        return false;
    }
    add_word(sum, 0, first_word(6, proto) | (__u16)length);
    add_addresses(sum, header + IPV6_ADDRESSES_AT, 8);
    return true;
}

// The transport header is at `transport`, and `length` bytes before the packet's end.
TUSK_INLINE bool add_plain_transport(__u64* sum, tusk_frame* frame,
                                     const struct tusk_packet* packet, const __u8* transport,
                                     __u32 length) {
    TUSK_HEADER_BUFFER(padded, WINDOW_BYTES);
    if (TUSK_UNLIKELY(length < WINDOW_BYTES)) {
        if (length == 0 || !frame_copy(frame, packet->network + packet->bytes - length, padded,
                                       (__u32)(tusk_forget_range(length - 1) % WINDOW_BYTES) + 1)) {
            return false;
        }
        transport = padded;
    } else if (transport + WINDOW_BYTES > frame_end(frame)) {
        return false;
    }
    TUSK_OPAQUE(transport);  // one series of loads serves both
    const __u32 proto = proto_of(&packet->key);
    TUSK_UNROLL
    for (int i = 0; i < WINDOW_BYTES / 4; i++) {
        add_word(sum, INVARIANT_TRANSPORT + i,
                 read_32(transport + 4ULL * i) & transport_mask(proto, i));
    }
    return true;
}

TUSK_INLINE bool is_inner(const struct tusk_packet* packet) {
    return packet->key.head >> TUSK_HEAD_TUNNEL_SHIFT & 7;
}

TUSK_INLINE bool may_be_aggregate(const struct tusk_packet* packet, __u32 largest_ip) {
    return packet->segments != 1 || packet->bytes > largest_ip ||
           (settings()->features & TUSK_READS_CAPTURE && packet->bytes > LONGEST_PLAIN_TCP);
}

TUSK_FUNCTION tusk_is_ruled_out(tusk_frame* frame, const struct tusk_packet* packet,
                                __u32 largest_ip) {
    if (sampling()->hash == TUSK_HASH_KEYED || starts_late(frame) || !packet || is_inner(packet) ||
        packet->key.head & TUSK_HEAD_FRAGMENT || may_be_aggregate(packet, largest_ip)) {
        return false;
    }
    const __u8* at;
    __u32 offset;
    const __u32 type = find_plain_network(frame, &at, &offset);
    if (offset != packet->network) {
        return false;
    }
    const __u32 proto = proto_of(&packet->key);
    __u32 length = packet->bytes;
    __u64 sum = 0;
    if (type == on_wire(ETHER_IPV4) &&
        add_plain_ipv4(&sum, frame, at, proto, length - IPV4_BYTES)) {
        length -= IPV4_BYTES;
        at += IPV4_BYTES;
        TUSK_OPAQUE(at);  // only constants may be added to a packet pointer
    } else if (type == on_wire(ETHER_IPV6) &&
               add_plain_ipv6(&sum, frame, at, proto, length - IPV6_BYTES)) {
        length -= IPV6_BYTES;
        at += IPV6_BYTES;
    } else {
        return false;
    }
    if (!add_plain_transport(&sum, frame, packet, at, length)) {
        return false;
    }
    return residue_of_sum(sum) >= sampling()->threshold;
}
