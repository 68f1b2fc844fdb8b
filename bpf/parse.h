// Parses any frame. It copies each header, so it also reaches those that are not in
// the frame's first buffer.
#pragma once

#include "bpf/parse_tunnel.h"

enum { TUSK_MAX_TUNNELS = 4, TUSK_MAX_SEGMENTS = 0xffff, JUMBO_OPTION_BYTES = 8 };

// On the wire, each segment of an aggregate has its own copy of all `header_bytes`.
TUSK_INLINE void count_segments(tusk_frame* frame, struct tusk_packet* packet, __u32 header_bytes,
                                __u32 segment_size) {
    if (segment_size == 0 || packet->bytes <= header_bytes) {
        return;
    }
    const __u32 payload = packet->bytes - header_bytes;
    __u32 segments = frame_segments(frame);
    if (segments == 0) {  // as from a virtual machine, whose word the kernel does not take
        segments = (payload - 1) / segment_size + 1;
    }
    packet->segments = segments < TUSK_MAX_SEGMENTS ? segments : TUSK_MAX_SEGMENTS;
    packet->bytes = payload + packet->segments * header_bytes;
}

TUSK_INLINE void take_key(struct tusk_packet* packet, const struct tusk_layer* layer, __u64 tunnel,
                          __u32 tunnel_id) {
    packet->key = layer->key;
    packet->key.head |= tunnel << TUSK_HEAD_TUNNEL_SHIFT;
    packet->tunnel_id = tunnel_id;
    packet->tcp_flags = layer->tcp_flags;
}

// Replaces `layer` by the IP packet that it tunnels, and returns whether there is one.
// If not, `layer` still says where the headers end. The stack has no room for two layers.
TUSK_FUNCTION tusk_descend(tusk_frame* frame, struct tusk_layer* layer,
                           struct tusk_packet* packet) {
    if (!layer || !packet) {
        return false;
    }
    struct tusk_tunnel_header tunnel = {0};
    const __u32 end = layer->network + layer->bytes;
    const __u32 payload = layer->payload;
    const int kind = tusk_enter_tunnel(frame, layer, &tunnel);
    if (kind == TUSK_TUNNEL_NONE) {
        return false;
    }
    if (tusk_parse_layer(frame, &tunnel.inside, layer) != TUSK_IP || layer->transport > end) {
        layer->key.head = 0;
        layer->payload = payload;
        return false;
    }
    if (settings()->features & TUSK_WITH_INNER) {
        take_key(packet, layer, (__u32)kind, tunnel.id);
    }
    return true;
}

// `layer` is the innermost. A function of its own, to keep the parser within the verifier's stack.
TUSK_FUNCTION tusk_split_aggregate(tusk_frame* frame, const struct tusk_layer* layer,
                                   struct tusk_packet* packet, __u32 largest_ip) {
    TUSK_OPAQUE(frame);  // XDP has no use for it, and the compiler would pass garbage
    __u32 segment_size = frame_segment_size(frame);
    if (!layer || !packet || (!segment_size && packet->bytes <= largest_ip)) {
        return false;
    }
    // An aggregate has no padding, and under partial GSO its IP length is already one segment's.
    if (segment_size) {
        packet->bytes = frame_length(frame) - packet->network;
    }
    __u32 header_bytes = layer->payload - packet->network;
    // BIG TCP's hop-by-hop header exists only inside the host.
    if (packet->bytes > 0xffff + IPV6_BYTES &&
        layer->transport == packet->network + IPV6_BYTES + JUMBO_OPTION_BYTES) {
        packet->bytes -= JUMBO_OPTION_BYTES;
        header_bytes -= JUMBO_OPTION_BYTES;
    }
    if (!segment_size && proto_of(&layer->key) == IP_TCP && header_bytes < largest_ip) {
        segment_size = largest_ip - header_bytes;
    }
    count_segments(frame, packet, header_bytes, segment_size);
    return true;
}

TUSK_FUNCTION tusk_parse(tusk_frame* frame, struct tusk_packet* packet, __u32 largest_ip) {
    struct tusk_cursor cursor = frame_start(frame);
    struct tusk_layer layer = {0};
    const int verdict = tusk_parse_layer(frame, &cursor, &layer);
    if (!packet || verdict != TUSK_IP) {
        return verdict;
    }
    if (layer.network + layer.bytes > frame_length(frame)) {
        return TUSK_MALFORMED;
    }
    take_key(packet, &layer, TUSK_TUNNEL_NONE, 0);
    packet->network = layer.network;
    packet->bytes = layer.bytes;
    packet->segments = 1;

    const bool is_aggregate = frame_segment_size(frame) || packet->bytes > largest_ip;
    if (is_aggregate || settings()->features & TUSK_WITH_INNER) {
        TUSK_UNROLL
        for (int depth = 0; depth < TUSK_MAX_TUNNELS; depth++) {
            if (!tusk_descend(frame, &layer, packet)) {
                break;
            }
        }
        tusk_split_aggregate(frame, &layer, packet, largest_ip);
    }
    return TUSK_IP;
}
