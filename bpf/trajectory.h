// Trajectory sampling: every host picks the same packets, by a hash of the bytes that forwarding
// leaves alone.
#pragma once

#include "bpf/parse.h"
#include "bpf/segment.h"
#include "bpf/tap_head.h"
#include "bpf/trajectory_plain.h"

enum {
    MOST_SAMPLED_SEGMENTS = 512,
    SEGMENTS_PER_CALL = 16,
};

TUSK_INLINE bool is_sampled(struct tusk_segment* segment) {
    return sampling()->hash == TUSK_HASH_KEYED
               ? tusk_label_with_key(&segment->invariant, &segment->label)
               : tusk_label_without_key(&segment->invariant, &segment->label);
}

TUSK_FUNCTION tusk_report_segment(const struct tusk_key* key, const struct tusk_segment* segment,
                                  __u32 was_cut) {
    if (!key || !segment) {
        return 0;
    }
    struct tusk_observation* seen = ring_reserve(sizeof *seen);
    if (!seen) {
        add_to(&percpu_of(current_cpu_index())->taps.observations_lost, 1);
        return 0;
    }
    seen->head = tap_head(TUSK_TAP_OBSERVATION);
    seen->bytes = segment->transport - segment->network + segment_length(segment);
    seen->time = segment->time;
    seen->label = segment->label;
    seen->key = *key;
    seen->ttl = segment->ttl;
    seen->was_cut = was_cut;
    ring_submit(seen);
    return 0;
}

// This and the next return whether segments are left.
TUSK_FUNCTION tusk_sample_segment(tusk_frame* frame, const struct tusk_key* key,
                                  struct tusk_segment* segment) {
    if (!segment) {
        return false;
    }
    const bool is_whole = tusk_read_transport(frame, segment);
    if (TUSK_UNLIKELY(is_sampled(segment))) {
        segment->time = segment->time != 0 ? segment->time : frame_time(frame);
        tusk_report_segment(key, segment, !is_whole);
    }
    return next_segment(segment);
}

TUSK_FUNCTION tusk_sample_some_segments(tusk_frame* frame, const struct tusk_key* key,
                                        struct tusk_segment* segment) {
    TUSK_UNROLL
    for (int i = 0; i < SEGMENTS_PER_CALL; i++) {
        if (!tusk_sample_segment(frame, key, segment)) {
            return false;
        }
    }
    return true;
}

// Whether cutting the payload every `size` bytes gives the segments that the parser counted. It
// does not where the payload is a tunnel's, whose inner headers are repeated too.
TUSK_INLINE bool can_cut(const struct tusk_segment* segment, const struct tusk_packet* packet,
                         __u32 size) {
    const __u32 proto = segment_proto(segment);
    const __u32 payload = segment->end - segment->payload;
    return (proto == IP_TCP || proto == IP_UDP) && packet->segments <= MOST_SAMPLED_SEGMENTS &&
           packet->segments == (payload - 1) / size + 1 &&
           packet->bytes <= payload + packet->segments * (segment->payload - packet->network);
}

TUSK_INLINE bool may_be_captured_aggregate(const struct tusk_segment* segment) {
    const __u32 proto = segment_proto(segment);
    const __u32 bytes = segment->end - segment->network;
    return settings()->features & TUSK_READS_CAPTURE && segment->size == 0 &&
           ((proto == IP_TCP && bytes > LONGEST_PLAIN_TCP) ||
            (proto == IP_UDP && bytes > LONGEST_PLAIN_UDP));
}

// Samples the IP packet at `network`. Returns how many packets were not sampled as they are on
// the wire.
TUSK_FUNCTION tusk_sample_at(tusk_frame* frame, const struct tusk_packet* packet, __u32 network,
                             __u32 largest_ip) {
    struct tusk_segment segment = {0};
    if (!packet || !tusk_locate_segment(frame, &packet->key, network, &segment) ||
        !tusk_read_network(frame, &packet->key, &segment)) {
        return 0;
    }
    const __u32 size = frame_segment_size(frame);
    if (size == 0 ? packet->bytes > largest_ip
                  : packet->segments > 1 && !can_cut(&segment, packet, size)) {
        return (int)packet->segments;
    }
    segment.size = packet->segments > 1 ? (__u16)size : 0;
    TUSK_UNROLL
    for (int done = 0; done < MOST_SAMPLED_SEGMENTS; done += SEGMENTS_PER_CALL) {
        if (!tusk_sample_some_segments(frame, &packet->key, &segment)) {
            break;
        }
    }
    return may_be_captured_aggregate(&segment);
}

// Where the innermost IP header starts. It gives `packet` the key that it already has.
TUSK_FUNCTION tusk_find_inner(tusk_frame* frame, struct tusk_packet* packet) {
    struct tusk_cursor cursor = frame_start(frame);
    struct tusk_layer layer = {0};
    tusk_parse_layer(frame, &cursor, &layer);
    __u32 network = layer.network;
    TUSK_UNROLL
    for (int depth = 0; depth < TUSK_MAX_TUNNELS; depth++) {
        if (!tusk_descend(frame, &layer, packet)) {
            break;
        }
        network = layer.network;
    }
    return (int)network;
}

// Samples the packet that gave the key: the outermost, or with --inner the innermost.
TUSK_INLINE void sample_trajectory(tusk_frame* frame, struct tusk_percpu* percpu,
                                   struct tusk_packet* packet) {
    if (TUSK_LIKELY(tusk_is_ruled_out(frame, packet, percpu->largest_ip))) {
        return;
    }
    const __u32 network =
        is_inner(packet) ? (__u32)tusk_find_inner(frame, packet) : packet->network;
    add_to(&percpu->taps.packets_skipped,
           (__u32)tusk_sample_at(frame, packet, network, percpu->largest_ip));
}
