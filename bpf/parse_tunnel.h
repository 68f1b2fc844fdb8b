// From a transport header to the packet that it carries: VXLAN, Geneve, GRE, ERSPAN and IP-in-IP.
#pragma once

#include "bpf/parse_ip.h"

enum { PORT_VXLAN = 4789, PORT_VXLAN_LINUX = 8472, PORT_GENEVE = 6081 };
enum { VXLAN_BYTES = 8 };
enum { GRE_CHECKSUM = 0x8000, GRE_KEY = 0x2000, GRE_SEQUENCE = 0x1000, GRE_UNSUPPORTED = 0x4007 };

struct tusk_tunnel_header {
    struct tusk_cursor inside;
    __u32 id;
};

TUSK_INLINE bool may_be_tunnel(const struct tusk_key* key) {
    const __u32 proto = proto_of(key);
    const __u32 port = dport_of(key);
    if (proto == IP_UDP) {
        return port == PORT_VXLAN || port == PORT_VXLAN_LINUX || port == PORT_GENEVE;
    }
    return (proto == IP_GRE || proto == IP_IPV4 || proto == IP_IPV6) &&
           !(key->head & TUSK_HEAD_FRAGMENT);
}

TUSK_INLINE __u32 carried_protocol(__u32 type) {
    return type == ETHER_BRIDGED     ? TUSK_ETHERNET
           : type > ETHER_MAX_LENGTH ? type
                                     : UNKNOWN_PROTOCOL;
}

TUSK_INLINE bool is_vxlan(const __u8* header) {
    return header[0] & 0x08;
}

// VXLAN and Geneve have it in the same place.
TUSK_INLINE __u32 virtual_network_of(const __u8* header) {
    return read_32(header + 4) >> 8;
}

TUSK_INLINE int enter_udp_tunnel(tusk_frame* frame, __u32 port, struct tusk_tunnel_header* tunnel) {
    TUSK_HEADER_BUFFER(header, 8);
    if (!frame_copy(frame, tunnel->inside.offset, header, sizeof header)) {
        return TUSK_TUNNEL_NONE;
    }
    tunnel->id = virtual_network_of(header);
    if (port == PORT_GENEVE) {
        step(&tunnel->inside, 8 + 4 * (header[0] & 0x3f), carried_protocol(read_16(header + 2)));
        return header[0] >> 6 == 0 ? TUSK_TUNNEL_GENEVE : TUSK_TUNNEL_NONE;
    }
    step(&tunnel->inside, VXLAN_BYTES, TUSK_ETHERNET);
    return is_vxlan(header) ? TUSK_TUNNEL_VXLAN : TUSK_TUNNEL_NONE;
}

TUSK_INLINE int enter_erspan(tusk_frame* frame, __u32 type, bool has_sequence,
                             struct tusk_tunnel_header* tunnel) {
    TUSK_HEADER_BUFFER(header, 12);
    __u32 length = 0;  // type I has no header, and is told by its lack of a sequence number
    if (type == ETHER_ERSPAN_3 || has_sequence) {
        if (!frame_copy(frame, tunnel->inside.offset, header, sizeof header)) {
            return TUSK_TUNNEL_NONE;
        }
        const bool has_subheader = header[11] & 1;
        length = type != ETHER_ERSPAN_3 ? 8 : has_subheader ? 20 : 12;
    }
    tunnel->id = read_16(header + 2) & 0x3ff;
    step(&tunnel->inside, length, TUSK_ETHERNET);
    return TUSK_TUNNEL_ERSPAN;
}

TUSK_INLINE int enter_gre(tusk_frame* frame, struct tusk_tunnel_header* tunnel) {
    TUSK_HEADER_BUFFER(header, 12);
    if (!frame_copy(frame, tunnel->inside.offset, header, sizeof header) ||
        read_16(header) & GRE_UNSUPPORTED) {
        return TUSK_TUNNEL_NONE;
    }
    const __u32 flags = read_16(header);
    const __u32 type = read_16(header + 2);
    __u32 word_1 = read_32(header + 4);
    __u32 word_2 = read_32(header + 8);
    TUSK_OPAQUE(word_1);  // or the choice between them becomes a variable stack offset
    TUSK_OPAQUE(word_2);
    if (flags & GRE_KEY) {
        tunnel->id = flags & GRE_CHECKSUM ? word_2 : word_1;
    }
    const __u32 fields = !!(flags & GRE_CHECKSUM) + !!(flags & GRE_KEY) + !!(flags & GRE_SEQUENCE);
    step(&tunnel->inside, 4 + 4 * fields, carried_protocol(type));
    if (type == ETHER_ERSPAN || type == ETHER_ERSPAN_3) {
        return enter_erspan(frame, type, flags & GRE_SEQUENCE, tunnel);
    }
    return TUSK_TUNNEL_GRE;
}

// Returns the kind of tunnel that `layer` is.
TUSK_FUNCTION tusk_enter_tunnel(tusk_frame* frame, const struct tusk_layer* layer,
                                struct tusk_tunnel_header* tunnel) {
    if (!layer || !tunnel || !may_be_tunnel(&layer->key)) {
        return TUSK_TUNNEL_NONE;
    }
    const __u32 proto = proto_of(&layer->key);
    tunnel->inside.offset = layer->payload;
    tunnel->id = 0;
    if (proto == IP_UDP) {
        return enter_udp_tunnel(frame, dport_of(&layer->key), tunnel);
    }
    if (proto == IP_GRE) {
        return enter_gre(frame, tunnel);
    }
    tunnel->inside.protocol = proto == IP_IPV4 ? ETHER_IPV4 : ETHER_IPV6;
    return TUSK_TUNNEL_IPIP;
}
