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

// An IP header in the frame. Its family is always a constant, so each has code of its own.
struct tusk_plain {
    const __u8* header;
    bool is_ipv6;
};

TUSK_INLINE __u32 plain_header_bytes(struct tusk_plain ip) {
    return ip.is_ipv6 ? IPV6_BYTES : IPV4_BYTES;
}

TUSK_INLINE __u32 plain_bytes(struct tusk_plain ip) {
    return ip.is_ipv6 ? IPV6_BYTES + ipv6_payload_length(ip.header) : ipv4_length(ip.header);
}

TUSK_INLINE __u32 plain_proto(struct tusk_plain ip) {
    return ip.header[ip.is_ipv6 ? IPV6_PROTO_AT : IPV4_PROTO_AT];
}

TUSK_INLINE const __u8* plain_transport(struct tusk_plain ip) {
    const __u8* transport = ip.header + plain_header_bytes(ip);
    TUSK_OPAQUE(transport);  // or the two families' offsets merge into a variable one
    return transport;
}

TUSK_INLINE bool reaches_tcp_flags(tusk_frame* frame, const __u8* transport) {
    return transport + TCP_FLAGS_AT + 1 <= frame_end(frame);
}

// Whether the functions around this one may be used. `room` is the longest IP length to believe.
TUSK_INLINE bool is_plain(tusk_frame* frame, struct tusk_plain ip, __u32 room) {
    const __u8* header = ip.header;
    if (header + plain_header_bytes(ip) + 4 > frame_end(frame) ||
        (ip.is_ipv6 ? header[0] >> 4 != 6 : header[0] != 0x45 || ipv4_is_later_fragment(header))) {
        return false;
    }
    const __u32 bytes = plain_bytes(ip);
    if (bytes > room) {
        return false;
    }
    const __u32 proto = plain_proto(ip);
    if (TUSK_LIKELY(proto == IP_TCP)) {
        return bytes > plain_header_bytes(ip) + TCP_FLAGS_AT &&
               reaches_tcp_flags(frame, plain_transport(ip));
    }
    return bytes >= plain_header_bytes(ip) + 4 && !(ip.is_ipv6 && is_ipv6_extension(proto));
}

TUSK_INLINE struct tusk_key_view plain_key(struct tusk_plain ip) {
    const __u32 proto = plain_proto(ip);
    return (struct tusk_key_view){
        .kind = proto | (ip.is_ipv6 ? TUSK_HEAD_IPV6 : 0),
        .ports =
            TUSK_LIKELY(proto == IP_TCP) || has_ports(proto) ? read_ports(plain_transport(ip)) : 0,
        .addresses = ip.header + (ip.is_ipv6 ? IPV6_ADDRESSES_AT : IPV4_ADDRESSES_AT),
        .width = ip.is_ipv6 ? TUSK_WIDE : TUSK_NARROW,
        .is_ipv6 = ip.is_ipv6};
}

TUSK_INLINE __u64 plain_tcp_flags(tusk_frame* frame, struct tusk_plain ip) {
    const __u8* transport = plain_transport(ip);
    __u64 flags = 0;
    if (TUSK_LIKELY(plain_proto(ip) == IP_TCP && reaches_tcp_flags(frame, transport))) {
        flags = transport[TCP_FLAGS_AT];
    }
    TUSK_OPAQUE(flags);
    return flags;
}

TUSK_INLINE bool parse_plain_ip(tusk_frame* frame, struct tusk_plain ip, __u32 room,
                                struct tusk_packet* packet) {
    if (!is_plain(frame, ip, room)) {
        return false;
    }
    const struct tusk_key_view key = plain_key(ip);
    packet->bytes = plain_bytes(ip);
    packet->tcp_flags = plain_tcp_flags(frame, ip);
    if (ip.is_ipv6) {
        ipv6_key(ip.header, &packet->key);
    } else {
        ipv4_key(ip.header, &packet->key);
    }
    packet->key.head = tusk_head_of(&key);  // now with the ports
    return true;
}

// Fills in the packet's key, bytes and flags from the IP header that starts at `network`.
TUSK_INLINE bool parse_plain_layer(tusk_frame* frame, __u32 type, const __u8* network, __u32 room,
                                   struct tusk_packet* packet) {
    if (type == on_wire(ETHER_IPV4)) {
        return parse_plain_ip(frame, (struct tusk_plain){network, false}, room, packet);
    }
    return type == on_wire(ETHER_IPV6) &&
           parse_plain_ip(frame, (struct tusk_plain){network, true}, room, packet);
}

// The longest IP length that can be one whole packet in a frame of this length.
TUSK_INLINE __u32 plain_room(__u32 length, __u32 network, __u32 largest_ip) {
    const __u32 in_frame = length - network;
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
    return parse_plain_layer(frame, type, network, plain_room(length, packet->network, largest_ip),
                             packet) &&
           (!frame_segment_size(frame) || count_plain_segments(frame, network, packet));
}
