// From a transport header to the packet that it carries: VXLAN, Geneve, GTP-U, TZSP, GRE, ERSPAN
// and IP-in-IP.
#pragma once

#include "bpf/parse_ip.h"

enum { PORT_VXLAN = 4789, PORT_VXLAN_LINUX = 8472, PORT_GENEVE = 6081 };
enum { PORT_GTPU = 2152, PORT_TZSP = 37008 };
enum { VXLAN_BYTES = 8 };
enum { TUSK_MAX_TUNNEL_OPTIONS = 16 };  // GTP-U's extension headers, and TZSP's tags
enum { GRE_CHECKSUM = 0x8000, GRE_KEY = 0x2000, GRE_SEQUENCE = 0x1000, GRE_UNSUPPORTED = 0x4007 };

struct tusk_tunnel_header {
    struct tusk_cursor inside;
    __u32 id;
};

TUSK_INLINE bool is_vxlan_port(__u32 port) {
    return port == PORT_VXLAN || port == PORT_VXLAN_LINUX;
}

TUSK_INLINE bool may_be_tunnel(const struct tusk_key* key) {
    const __u32 proto = proto_of(key);
    const __u32 port = dport_of(key);
    if (proto == IP_UDP) {
        return is_vxlan_port(port) || port == PORT_GENEVE || port == PORT_GTPU || port == PORT_TZSP;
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

enum option_step { OPTION_BAD, OPTION_PASSED, OPTIONS_ENDED };

// The byte before the cursor names the extension header, whose own first byte is its length.
TUSK_INLINE int step_over_gtp_extension(tusk_frame* frame, struct tusk_cursor* cursor) {
    TUSK_HEADER_BUFFER(header, 8);
    if (!frame_copy(frame, cursor->offset - 1, header, 2)) {
        return OPTION_BAD;
    }
    if (header[0] == 0) {
        return OPTIONS_ENDED;
    }
    cursor->offset += 4 * header[1];
    return header[1] != 0 ? OPTION_PASSED : OPTION_BAD;
}

TUSK_INLINE int step_over_tzsp_tag(tusk_frame* frame, struct tusk_cursor* cursor) {
    enum { TAG_PADDING, TAG_END };  // only these have no length
    TUSK_HEADER_BUFFER(header, 8);
    if (!frame_copy(frame, cursor->offset, header, 2)) {
        return OPTION_BAD;
    }
    cursor->offset += header[0] > TAG_END ? 2 + header[1] : 1;
    return header[0] == TAG_END ? OPTIONS_ENDED : OPTION_PASSED;
}

TUSK_FUNCTION tusk_step_over_option(tusk_frame* frame, struct tusk_cursor* cursor, int kind) {
    if (!cursor) {
        return OPTION_BAD;
    }
    return kind == TUSK_TUNNEL_GTPU ? step_over_gtp_extension(frame, cursor)
                                    : step_over_tzsp_tag(frame, cursor);
}

// Returns `kind`, or none if the options do not end.
TUSK_FUNCTION tusk_step_over_options(tusk_frame* frame, struct tusk_cursor* cursor, int kind) {
    TUSK_UNROLL
    for (int options = 0; options <= TUSK_MAX_TUNNEL_OPTIONS; options++) {
        const int result = tusk_step_over_option(frame, cursor, kind);
        if (result != OPTION_PASSED) {
            return result == OPTIONS_ENDED ? kind : TUSK_TUNNEL_NONE;
        }
    }
    return TUSK_TUNNEL_NONE;
}

TUSK_INLINE int enter_gtpu(tusk_frame* frame, const __u8* header,
                           struct tusk_tunnel_header* tunnel) {
    enum { VERSION_1 = 0x30, HAS_EXTENSION = 0x04, HAS_OPTIONAL_WORD = 0x07, USER_DATA = 0xff };
    if ((header[0] & 0xf0) != VERSION_1 || header[1] != USER_DATA) {
        return TUSK_TUNNEL_NONE;
    }
    tunnel->id = read_32(header + 4);
    step(&tunnel->inside, header[0] & HAS_OPTIONAL_WORD ? 12 : 8, UNNAMED_PROTOCOL);
    return header[0] & HAS_EXTENSION
               ? tusk_step_over_options(frame, &tunnel->inside, TUSK_TUNNEL_GTPU)
               : TUSK_TUNNEL_GTPU;
}

TUSK_INLINE int enter_tzsp(tusk_frame* frame, const __u8* header,
                           struct tusk_tunnel_header* tunnel) {
    enum { RECEIVED_ETHERNET = 0x01000001, ETHERNET_TO_SEND = 0x01010001 };  // in version 1
    if (read_32(header) != RECEIVED_ETHERNET && read_32(header) != ETHERNET_TO_SEND) {
        return TUSK_TUNNEL_NONE;
    }
    step(&tunnel->inside, 4, TUSK_ETHERNET);
    return tusk_step_over_options(frame, &tunnel->inside, TUSK_TUNNEL_TZSP);
}

TUSK_INLINE int enter_udp_tunnel(tusk_frame* frame, __u32 port, struct tusk_tunnel_header* tunnel) {
    TUSK_HEADER_BUFFER(header, 8);
    if (!frame_copy(frame, tunnel->inside.offset, header, sizeof header)) {
        return TUSK_TUNNEL_NONE;
    }
    if (port == PORT_GTPU || port == PORT_TZSP) {
        // Linux offloads neither as a tunnel, so an aggregate is whole datagrams, of any flows.
        if (frame_segment_size(frame)) {
            return TUSK_TUNNEL_NONE;
        }
        return port == PORT_GTPU ? enter_gtpu(frame, header, tunnel)
                                 : enter_tzsp(frame, header, tunnel);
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
    enum { FRAME_TYPE_IP = 2 };
    const bool is_bare_ip = type == ETHER_ERSPAN_3 && (header[10] >> 2 & 0x1f) == FRAME_TYPE_IP;
    step(&tunnel->inside, length, is_bare_ip ? UNNAMED_PROTOCOL : TUSK_ETHERNET);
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
