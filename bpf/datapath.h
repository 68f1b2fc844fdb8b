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

// The rare steps are calls, and they get the packet in `spare` so that it can otherwise stay in
// registers.
TUSK_INLINE bool track(__u8* arena, struct tusk_lane* lane, __u64 cpu,
                       const struct tusk_packet* packet, struct tusk_packet* spare) {
    const __u64 hash = tusk_hash(&settings()->secret, &packet->key, packet->tunnel_id);
    int found = look_once(arena, cpu, packet, hash);
    if (found == TUSK_SEARCH_ON) {
        *spare = *packet;
        found = tusk_search_table(spare, hash);
    }
    if (found == TUSK_COUNTED) {
        return true;
    }
    const tusk_pass pass = ask_for_pass(arena, lane, cpu, hash, packet->segments);
    if (TUSK_LIKELY(!pass)) {
        return false;
    }
    *spare = *packet;
    const bool admitted = tusk_admit(spare, hash, pass);
    add_to(&lane->no_room, !admitted);
    return admitted;
}

TUSK_INLINE void count_packet(__u8* arena, struct tusk_lane* lane, __u64 cpu,
                              struct tusk_packet* packet, struct tusk_packet* spare) {
    packet->key.head |= settings()->source_bits;
    if (track(arena, lane, cpu, packet, spare)) {
        count_tracked(lane, packet->segments, packet->bytes);
    } else {
        count_untracked(lane, packet->segments, packet->bytes);
    }
}

// Leaves in `packet` only the segments that 1-in-N sampling takes. Returns whether there are any.
TUSK_FUNCTION tusk_keep_samples(struct tusk_packet* packet) {
    __u8* arena = find_arena();
    if (!packet || !arena) {
        return false;
    }
    struct tusk_lane* lane = lane_of(arena, current_cpu_index());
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

TUSK_INLINE bool parse_plain(tusk_frame* frame, struct tusk_packet* packet, __u32 largest_ip) {
    const __u8* network;
    const __u32 protocol = find_plain_network(frame, &network, &packet->network);
    const bool parsed = protocol == ETHER_IPV4
                            ? parse_plain_ipv4(frame, network, packet)
                            : protocol == ETHER_IPV6 && parse_plain_ipv6(frame, network, packet);
    return parsed && is_single_packet(frame, packet, largest_ip);
}

TUSK_FUNCTION tusk_count(struct tusk_packet* packet) {
    __u8* arena = find_arena();
    if (packet && arena) {
        const __u64 cpu = current_cpu_index();
        count_packet(arena, lane_of(arena, cpu), cpu, packet, packet);
    }
    return 0;
}

// Any packet, with any features.
TUSK_FUNCTION tusk_observe_in_full(tusk_frame* frame) {
    __u8* arena = find_arena();
    if (!arena) {
        return 0;
    }
    struct tusk_lane* lane = lane_of(arena, current_cpu_index());
    const __u32 features = settings()->features;
    struct tusk_packet packet = {.segments = 1};
    if (!parse_plain(frame, &packet, lane->largest_ip) ||
        (features & TUSK_WITH_INNER && may_be_tunnel(&packet.key))) {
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
    return tusk_count(&packet);
}

// Counts a plain packet, or returns false and leaves no trace.
TUSK_INLINE bool count_plain(tusk_frame* frame, __u8* arena, struct tusk_packet* packet,
                             struct tusk_packet* spare) {
    const __u64 cpu = current_cpu_index();
    struct tusk_lane* lane = lane_of(arena, cpu);
    if (TUSK_UNLIKELY(!is_single_packet(frame, packet, lane->largest_ip))) {
        return false;
    }
    if (!(settings()->features & TUSK_WITH_SKIPPING)) {
        count_packet(arena, lane, cpu, packet, spare);
    } else if (skips(&lane->countdown, 1)) {
        count_untracked(lane, 1, packet->bytes);
    } else {
        return false;
    }
    return true;
}

// The same steps for a plain packet without extras, inlined once for each family so that the
// compiler can drop all that does not apply.
TUSK_INLINE bool observe_plain(tusk_frame* frame) {
    __u8* arena = find_arena();
    if (!arena) {
        return false;
    }
    struct tusk_packet packet = {.segments = 1};
    struct tusk_packet spare;
    const __u8* network;
    const __u32 protocol = find_plain_network(frame, &network, &packet.network);
    if (protocol == ETHER_IPV4) {
        return parse_plain_ipv4(frame, network, &packet) &&
               count_plain(frame, arena, &packet, &spare);
    }
    return protocol == ETHER_IPV6 && parse_plain_ipv6(frame, network, &packet) &&
           count_plain(frame, arena, &packet, &spare);
}

TUSK_INLINE void observe(tusk_frame* frame) {
    if (settings()->features & TUSK_WITH_EXTRAS || TUSK_UNLIKELY(!observe_plain(frame))) {
        tusk_observe_in_full(frame);
    }
}
