// One packet's way:
//
//   parse -> filter -> taps -> skip -> hash -> held? -- yes -> count
//                                                '-- no -> flow hash | Bloom | coin -> admit
#pragma once

#include "bpf/admit.h"
#include "bpf/filter.h"
#include "bpf/grouping.h"
#include "bpf/parse.h"
#include "bpf/parse_plain.h"
#include "bpf/parse_plain_vxlan.h"
#include "bpf/skip.h"
#include "bpf/table.h"
#include "bpf/taps.h"

TUSK_INLINE void count_tracked(struct tusk_lane* lane, __u32 packets, __u32 bytes) {
    add_to(&lane->tracked_bytes, bytes);
    add_to(&lane->tracked_packets, packets);
}

TUSK_INLINE void count_untracked(struct tusk_lane* lane, __u32 packets, __u32 bytes) {
    add_to(&lane->untracked_bytes, bytes);
    add_to(&lane->untracked_packets, packets);
}

// `pass` is 0 unless the doors have already been asked.
TUSK_FUNCTION tusk_count(struct tusk_packet* packet, tusk_pass pass) {
    if (!packet) {
        return 0;
    }
    const __u64 cpu = current_cpu_index();
    struct tusk_lane* lane = lane_of(cpu);
    packet->key.head |= settings()->source_bits;
    const struct tusk_key_view key = tusk_view_of(&packet->key, packet->tunnel_id);
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    int found = look_once(lane, cpu, packet, &key, hash);
    if (found == TUSK_SEARCH_ON) {
        found = tusk_search_table(packet, hash);
    }
    if (found != TUSK_FOUND) {
        if (!pass) {
            pass = packet->segments == 1 ? tusk_try_doors_for_one(hash, cpu)
                                         : tusk_try_doors(hash, packet->segments);
        }
        if (!pass || !tusk_admit(packet, hash, pass)) {
            add_to(&lane->no_room, pass != 0);
            count_untracked(lane, packet->segments, packet->bytes);
            return 0;
        }
    }
    count_tracked(lane, packet->segments, packet->bytes);
    return 0;
}

// Leaves in `packet` only the segments that 1-in-N sampling takes. Returns whether there are any.
TUSK_FUNCTION tusk_keep_samples(struct tusk_packet* packet) {
    if (!packet) {
        return false;
    }
    struct tusk_lane* lane = lane_of(current_cpu_index());
    const __u32 segments = packet->segments;
    const __u32 samples =
        skips(&lane->countdown, segments)
            ? 0
            : take_samples(&settings()->skipping, lane, &lane->countdown, segments);
    const __u32 sampled_bytes = (__u32)((__u64)packet->bytes * samples / segments);
    count_untracked(lane, segments - samples, packet->bytes - sampled_bytes);
    packet->segments = samples;
    packet->bytes = sampled_bytes;
    return samples > 0;
}

// Any packet, with any features.
TUSK_FUNCTION tusk_observe_in_full(tusk_frame* frame, tusk_pass pass) {
    struct tusk_lane* lane = lane_of(current_cpu_index());
    const __u32 features = settings()->features;
    struct tusk_packet packet = {.segments = 1};
    if (!tusk_parse_plain(frame, &packet, lane->largest_ip) ||
        (features & TUSK_WITH_INNER && may_be_tunnel(&packet.key) &&
         !tusk_enter_plain_vxlan(frame, &packet))) {
        const int verdict = tusk_parse(frame, &packet, lane->largest_ip);
        if (verdict != TUSK_IP) {
            add_to(&lane->non_ip, verdict == TUSK_NON_IP);
            add_to(&lane->malformed, verdict == TUSK_MALFORMED);
            return 0;
        }
    }
    if (features & TUSK_WITH_FILTER && !filter_accepts(&packet.key)) {
        add_to(&lane->filtered, packet.segments);
        return 0;
    }
    if (features & TUSK_WITH_TAPS) {
        tap(frame, lane, &packet);
    }
    if (features & TUSK_WITH_SKIPPING && !tusk_keep_samples(&packet)) {
        return 0;
    }
    if (features & TUSK_WITH_GROUPING) {
        group(&packet);
    }
    return tusk_count(&packet, pass);
}

// Counts a plain packet, or returns false and leaves no trace. It is inlined once for each family,
// so that the compiler can drop all that does not apply and keep the rest in registers.
TUSK_INLINE bool count_plain(tusk_frame* frame, struct tusk_lane* lane, __u64 cpu,
                             struct tusk_packet* packet, struct tusk_key_view key,
                             bool is_skipping) {
    if (is_skipping) {
        if (!skips(&lane->countdown, 1)) {
            return false;
        }
        count_untracked(lane, 1, packet->bytes);
        return true;
    }
    if (!parse_plain_transport(frame, packet, &key)) {
        return false;
    }
    key.kind |= settings()->source_bits;
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    const enum tusk_search found = look_once(lane, cpu, packet, &key, hash);
    if (found == TUSK_FOUND) {
        count_tracked(lane, 1, packet->bytes);
    } else if (found == TUSK_NOT_HELD) {
        const tusk_pass pass = tusk_try_doors_for_one(hash, cpu);
        if (TUSK_UNLIKELY(pass)) {
            tusk_observe_in_full(frame, pass);
        } else {
            count_untracked(lane, 1, packet->bytes);
        }
    }
    return found != TUSK_SEARCH_ON;
}

// The short way, for a plain packet and no extras.
TUSK_INLINE bool observe_plain(tusk_frame* frame, bool is_skipping) {
    // The calls come first, while there is nothing for them to push out of the registers.
    const __u32 length = frame_length(frame);
    const __u64 cpu = current_cpu_index();
    if (frame_segment_size(frame)) {
        return false;
    }
    struct tusk_lane* lane = lane_of(cpu);
    struct tusk_packet packet = {.segments = 1};
    const __u8* network;
    const __u32 type = find_plain_network(frame, &network, &packet.network);
    const __u32 room = plain_room(length, &packet, lane->largest_ip);
    struct tusk_key_view key;
    if (TUSK_LIKELY(type == on_wire(ETHER_IPV4) &&
                    parse_plain_ipv4(frame, network, room, &packet, &key))) {
        return count_plain(frame, lane, cpu, &packet, key, is_skipping);
    }
    if (type == on_wire(ETHER_IPV6) && parse_plain_ipv6(frame, network, room, &packet, &key)) {
        return count_plain(frame, lane, cpu, &packet, key, is_skipping);
    }
    return false;
}

// The verifier leaves only one of these ways in.
TUSK_INLINE void observe(tusk_frame* frame) {
    const __u32 features = settings()->features;
    if (features & TUSK_WITH_EXTRAS ||
        TUSK_UNLIKELY(features & TUSK_WITH_SKIPPING ? !observe_plain(frame, true)
                                                    : !observe_plain(frame, false))) {
        tusk_observe_in_full(frame, 0);
    }
}
