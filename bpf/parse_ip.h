// One IP header with its options or extension headers, and the transport header behind it.
#pragma once

#include "bpf/parse_link.h"

enum { TUSK_MAX_IPV6_EXTENSIONS = 16 };
enum { TUSK_MAX_IP_BYTES = 1 << 20 };  // twice what BIG TCP allows

TUSK_INLINE int parse_ipv4(tusk_frame* frame, struct tusk_layer* layer) {
    // Four bytes in, the addresses fall on a word of the stack.
    TUSK_HEADER_BUFFER(buffer, 4 + IPV4_BYTES);
    __u8* header = buffer + 4;
    if (!frame_copy(frame, layer->network, header, IPV4_BYTES)) {
        return TUSK_MALFORMED;
    }
    const __u32 header_bytes = 4 * (header[0] & 0xf);
    layer->bytes = ipv4_length(header);
    if (layer->bytes == 0) {  // TSO and BIG TCP
        layer->bytes = frame_length(frame) - layer->network;
    }
    if (header[0] >> 4 != 4 || header_bytes < IPV4_BYTES || layer->bytes < header_bytes) {
        return TUSK_MALFORMED;
    }
    ipv4_key(header, &layer->key);
    if (ipv4_is_later_fragment(header)) {
        layer->key.head |= TUSK_HEAD_FRAGMENT;
    }
    layer->transport = layer->network + header_bytes;
    return TUSK_IP;
}

// Copies from the transport header on, but never the frame's padding.
TUSK_INLINE bool copy_transport(tusk_frame* frame, const struct tusk_layer* layer, void* to,
                                __u32 length) {
    return !(layer->key.head & TUSK_HEAD_FRAGMENT) &&
           layer->transport + length <= layer->network + layer->bytes &&
           frame_copy(frame, layer->transport, to, length);
}

// Returns whether there was one to pass. One that a short capture cut off stays the protocol.
TUSK_FUNCTION tusk_step_over_extension(tusk_frame* frame, struct tusk_layer* layer) {
    TUSK_HEADER_BUFFER(header, 8);
    if (!layer || !is_ipv6_extension(proto_of(&layer->key)) ||
        !copy_transport(frame, layer, header, 4)) {
        return false;
    }
    if (proto_of(&layer->key) != IP_FRAGMENT) {
        layer->transport += 8 * header[1];
    } else if (read_16(header + 2) >> 3 != 0) {
        layer->key.head |= TUSK_HEAD_FRAGMENT;
    }
    layer->transport += 8;
    layer->key.head = (layer->key.head & ~0xffULL) | header[0];
    return true;
}

TUSK_INLINE int parse_ipv6(tusk_frame* frame, struct tusk_layer* layer) {
    TUSK_HEADER_BUFFER(header, IPV6_BYTES);
    if (!frame_copy(frame, layer->network, header, IPV6_BYTES) || header[0] >> 4 != 6) {
        return TUSK_MALFORMED;
    }
    ipv6_key(header, &layer->key);
    layer->bytes = IPV6_BYTES + ipv6_payload_length(header);
    if (layer->bytes == IPV6_BYTES && proto_of(&layer->key) != IP_NOTHING) {
        layer->bytes = frame_length(frame) - layer->network;
    }
    layer->transport = layer->network + IPV6_BYTES;
    TUSK_UNROLL
    for (int extensions = 0; extensions <= TUSK_MAX_IPV6_EXTENSIONS; extensions++) {
        if (!tusk_step_over_extension(frame, layer)) {
            return TUSK_IP;
        }
    }
    return TUSK_MALFORMED;
}

// Ports that are missing stay 0: the packet still counts for its addresses.
TUSK_INLINE void parse_transport(tusk_frame* frame, struct tusk_layer* layer) {
    TUSK_HEADER_BUFFER(header, 16);
    const __u32 proto = proto_of(&layer->key);
    layer->tcp_flags = 0;
    layer->payload = layer->transport;
    if (proto == IP_TCP && copy_transport(frame, layer, header, TCP_FLAGS_AT + 1)) {
        layer->tcp_flags = header[TCP_FLAGS_AT];
        layer->payload += 4 * (header[12] >> 4);
    } else if (has_ports(proto) && copy_transport(frame, layer, header, 4)) {
        layer->payload += proto == IP_UDP ? UDP_BYTES : 12;
    } else {
        return;
    }
    layer->key.head |= ports_as_head(header);
}

// Parses from the cursor to the end of the next transport header.
TUSK_FUNCTION tusk_parse_layer(tusk_frame* frame, struct tusk_cursor* cursor,
                               struct tusk_layer* layer) {
    if (!cursor || !layer) {
        return TUSK_MALFORMED;
    }
    int verdict = find_network(frame, cursor);
    if (verdict != TUSK_IP) {
        return verdict;
    }
    layer->network = cursor->offset;
    verdict = cursor->protocol == ETHER_IPV4 ? parse_ipv4(frame, layer) : parse_ipv6(frame, layer);
    if (verdict != TUSK_IP || layer->bytes > TUSK_MAX_IP_BYTES ||
        layer->transport > layer->network + layer->bytes) {
        return TUSK_MALFORMED;
    }
    parse_transport(frame, layer);
    return TUSK_IP;
}
