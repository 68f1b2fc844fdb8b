// Parses nearly every packet in place: at most one VLAN tag, a bare IP header, all of it in the
// first buffer. Each function returns false for anything else, and parse.h takes over.
#pragma once

#include "bpf/key_view.h"
#include "bpf/packet.h"
#include "bpf/port.h"

// Whether the frame has bytes of no known kind in front of its first header.
TUSK_INLINE bool starts_late(tusk_frame* frame) {
    return settings()->features & TUSK_WITHOUT_ETHERNET && frame_start(frame).offset != 0;
}

// Finds the IP header. Returns its EtherType as it is on the wire, or something else.
TUSK_INLINE __u32 find_plain_network(tusk_frame* frame, const __u8** network, __u32* offset) {
    const __u8* at = frame_begin(frame);
    __u32 type = on_wire(frame_protocol(frame));
    *offset = 0;
    if (type == on_wire(TUSK_ETHERNET) && at + ETHERNET_BYTES + VLAN_BYTES <= frame_end(frame)) {
        type = raw_16(at + 12);
        at += ETHERNET_BYTES;
        *offset = ETHERNET_BYTES;
        if (TUSK_UNLIKELY(type == on_wire(ETHER_VLAN))) {
            TUSK_OPAQUE(at);  // only constants may be added to a packet pointer
            type = raw_16(at + 2);
            at += VLAN_BYTES;
            *offset += VLAN_BYTES;
        }
    }
    *network = at;
    return type;
}

// These two set the packet's bytes, and make a view of its key that still lacks the ports.
TUSK_INLINE bool parse_plain_ipv4(tusk_frame* frame, const __u8* header, __u32 room,
                                  struct tusk_packet* packet, struct tusk_key_view* key) {
    if (header + IPV4_BYTES + 4 > frame_end(frame) || header[0] != 0x45 ||
        ipv4_is_later_fragment(header)) {
        return false;
    }
    packet->bytes = ipv4_length(header);
    *key = (struct tusk_key_view){.kind = header[IPV4_PROTO_AT],
                                  .addresses = header + IPV4_ADDRESSES_AT,
                                  .width = TUSK_NARROW};
    return packet->bytes >= IPV4_BYTES + 4 && packet->bytes <= room;
}

TUSK_INLINE bool parse_plain_ipv6(tusk_frame* frame, const __u8* header, __u32 room,
                                  struct tusk_packet* packet, struct tusk_key_view* key) {
    if (header + IPV6_BYTES + 4 > frame_end(frame) || header[0] >> 4 != 6) {
        return false;
    }
    packet->bytes = IPV6_BYTES + ipv6_payload_length(header);
    *key = (struct tusk_key_view){.kind = header[IPV6_PROTO_AT] | TUSK_HEAD_IPV6,
                                  .addresses = header + IPV6_ADDRESSES_AT,
                                  .width = TUSK_WIDE,
                                  .is_ipv6 = true};
    const __u32 proto = header[IPV6_PROTO_AT];
    return packet->bytes >= IPV6_BYTES + 4 && packet->bytes <= room &&
           (TUSK_LIKELY(proto == IP_TCP) || !is_ipv6_extension(proto));
}

// In both families, the transport header follows the addresses.
TUSK_INLINE const __u8* plain_transport(const struct tusk_key_view* key) {
    const __u8* transport = key->addresses + (key->is_ipv6 ? 32 : 8);
    TUSK_OPAQUE(transport);  // or the two families' offsets merge into a variable one
    return transport;
}

// Whatever stands where ports would.
TUSK_INLINE __u32 plain_ports(const struct tusk_key_view* key) {
    return read_ports(plain_transport(key));
}

TUSK_INLINE bool parse_plain_transport(tusk_frame* frame, struct tusk_packet* packet,
                                       struct tusk_key_view* key) {
    const __u32 proto = (__u8)key->kind;
    const __u8* transport = plain_transport(key);
    if (TUSK_LIKELY(proto == IP_TCP)) {
        if (packet->bytes <= (key->is_ipv6 ? IPV6_BYTES : IPV4_BYTES) + TCP_FLAGS_AT ||
            transport + TCP_FLAGS_AT + 1 > frame_end(frame)) {
            return false;
        }
        __u64 flags = transport[TCP_FLAGS_AT];
        TUSK_OPAQUE(flags);
        packet->tcp_flags = flags;
    } else if (!has_ports(proto)) {
        return true;
    }
    key->ports = read_ports(transport);
    return true;
}

// Fills in the packet's key, bytes and flags from the IP header that starts at `network`.
TUSK_INLINE bool parse_plain_layer(tusk_frame* frame, __u32 type, const __u8* network, __u32 room,
                                   struct tusk_packet* packet) {
    struct tusk_key_view key;
    if (type == on_wire(ETHER_IPV4) && parse_plain_ipv4(frame, network, room, packet, &key) &&
        parse_plain_transport(frame, packet, &key)) {
        ipv4_key(network, &packet->key);
    } else if (type == on_wire(ETHER_IPV6) &&
               parse_plain_ipv6(frame, network, room, packet, &key) &&
               parse_plain_transport(frame, packet, &key)) {
        ipv6_key(network, &packet->key);
    } else {
        return false;
    }
    packet->key.head = tusk_head_of(&key);  // now with the ports
    return true;
}

// The longest IP length that can be one whole packet in a frame of this length.
TUSK_INLINE __u32 plain_room(__u32 length, const struct tusk_packet* packet, __u32 largest_ip) {
    const __u32 in_frame = length - packet->network;
    return in_frame < largest_ip ? in_frame : largest_ip;
}

// 0 if the header is not in the first buffer.
TUSK_INLINE __u32 plain_tcp_words(tusk_frame* frame, const __u8* header) {
    TUSK_OPAQUE(header);  // as in plain_transport
    return header + TCP_FLAGS_AT <= frame_end(frame) ? header[TCP_FLAGS_AT - 1] >> 4 : 0;
}

// Turns an offloaded TCP aggregate into its segments, each with its own copy of the headers.
TUSK_INLINE bool count_plain_segments(tusk_frame* frame, const __u8* network,
                                      struct tusk_packet* packet) {
    const __u32 segments = frame_segments(frame);
    if (proto_of(&packet->key) != IP_TCP || segments == 0) {
        return false;
    }
    const bool is_ipv6 = packet->key.head & TUSK_HEAD_IPV6;
    const __u32 tcp_words = is_ipv6 ? plain_tcp_words(frame, network + IPV6_BYTES)
                                    : plain_tcp_words(frame, network + IPV4_BYTES);
    const __u32 headers = (is_ipv6 ? IPV6_BYTES : IPV4_BYTES) + 4 * tcp_words;
    if (tcp_words < 5 || packet->bytes <= headers) {
        return false;
    }
    packet->segments = segments;
    // Not by the IP length: see tusk_split_aggregate.
    packet->bytes = frame_length(frame) - packet->network + (segments - 1) * headers;
    return true;
}

TUSK_FUNCTION tusk_parse_plain(tusk_frame* frame, struct tusk_packet* packet, __u32 largest_ip) {
    if (starts_late(frame)) {
        return false;
    }
    const __u32 length = frame_length(frame);
    if (!packet) {
        return false;
    }
    const __u8* network;
    const __u32 type = find_plain_network(frame, &network, &packet->network);
    return parse_plain_layer(frame, type, network, plain_room(length, packet, largest_ip),
                             packet) &&
           (!frame_segment_size(frame) || count_plain_segments(frame, network, packet));
}
