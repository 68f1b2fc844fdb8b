// The short way for nearly every packet: at most one VLAN tag, a bare IP header, all of it in
// place. Each function returns false for anything else, and parse.h takes over.
#pragma once

#include "bpf/packet.h"
#include "bpf/port.h"

// Finds the IP header. Returns its EtherType, or something else.
TUSK_INLINE __u32 find_plain_network(tusk_frame* frame, const __u8** network, __u32* offset) {
    const __u8* at = frame_begin(frame);
    __u32 protocol = frame_protocol(frame);
    *offset = 0;
    if (protocol == TUSK_ETHERNET && at + ETHERNET_BYTES + VLAN_BYTES <= frame_end(frame)) {
        protocol = read_16(at + 12);
        at += ETHERNET_BYTES;
        *offset = ETHERNET_BYTES;
        if (TUSK_UNLIKELY(protocol == ETHER_VLAN)) {
            TUSK_OPAQUE(at);  // only constants may be added to a packet pointer
            protocol = read_16(at + 2);
            at += VLAN_BYTES;
            *offset += VLAN_BYTES;
        }
    }
    *network = at;
    return protocol;
}

// `left` is how much of the packet, by its IP length, there is for the transport header.
TUSK_INLINE bool parse_plain_transport(tusk_frame* frame, const __u8* transport, __u32 left,
                                       struct tusk_packet* packet) {
    const __u32 proto = proto_of(&packet->key);
    TUSK_OPAQUE(transport);  // or the two families' offsets merge into a variable one
    if (proto == IP_TCP) {
        if (left <= TCP_FLAGS_AT || transport + TCP_FLAGS_AT + 1 > frame_end(frame)) {
            return false;
        }
        packet->tcp_flags = transport[TCP_FLAGS_AT];
    } else if (!has_ports(proto)) {
        return !is_ipv6_extension(proto);
    }
    packet->key.head |= ports_as_head(transport);
    return true;
}

TUSK_INLINE bool parse_plain_ipv4(tusk_frame* frame, const __u8* header, __u32 room,
                                  struct tusk_packet* packet) {
    if (header + IPV4_BYTES + 4 > frame_end(frame) || header[0] != 0x45 ||
        ipv4_is_later_fragment(header)) {
        return false;
    }
    packet->bytes = ipv4_length(header);
    ipv4_key(header, &packet->key);
    return packet->bytes >= IPV4_BYTES + 4 && packet->bytes <= room &&
           parse_plain_transport(frame, header + IPV4_BYTES, packet->bytes - IPV4_BYTES, packet);
}

TUSK_INLINE bool parse_plain_ipv6(tusk_frame* frame, const __u8* header, __u32 room,
                                  struct tusk_packet* packet) {
    if (header + IPV6_BYTES + 4 > frame_end(frame) || header[0] >> 4 != 6) {
        return false;
    }
    const __u32 payload = ipv6_payload_length(header);
    packet->bytes = IPV6_BYTES + payload;
    ipv6_key(header, &packet->key);
    return payload >= 4 && packet->bytes <= room &&
           parse_plain_transport(frame, header + IPV6_BYTES, payload, packet);
}

// The longest IP length that can be one whole packet in a frame of this length.
TUSK_INLINE __u32 plain_room(__u32 length, const struct tusk_packet* packet, __u32 largest_ip) {
    const __u32 in_frame = length - packet->network;
    return in_frame < largest_ip ? in_frame : largest_ip;
}

TUSK_FUNCTION tusk_parse_plain(tusk_frame* frame, struct tusk_packet* packet, __u32 largest_ip) {
    const __u32 length = frame_length(frame);
    if (!packet || frame_segment_size(frame)) {
        return false;
    }
    const __u8* network;
    const __u32 protocol = find_plain_network(frame, &network, &packet->network);
    const __u32 room = plain_room(length, packet, largest_ip);
    return protocol == ETHER_IPV4
               ? parse_plain_ipv4(frame, network, room, packet)
               : protocol == ETHER_IPV6 && parse_plain_ipv6(frame, network, room, packet);
}
