// The slow path: for any packet, with any features.
#pragma once

#include "bpf/count.h"
#include "bpf/filter.h"
#include "bpf/grouping.h"
#include "bpf/ipsec.h"
#include "bpf/parse.h"
#include "bpf/parse_plain_vxlan.h"
#include "bpf/skip.h"
#include "bpf/taps.h"

// Leaves in `packet` only the segments that 1-in-N sampling takes. Returns whether there are any.
TUSK_FUNCTION tusk_keep_samples(struct tusk_packet* packet) {
    if (!packet) {
        return false;
    }
    struct tusk_percpu* percpu = percpu_of(current_cpu_index());
    const __u32 segments = packet->segments;
    const __u32 samples =
        skips(&percpu->countdown, segments)
            ? 0
            : take_samples(&settings()->skipping, percpu, &percpu->countdown, segments);
    const __u32 sampled_bytes = (__u32)((__u64)packet->bytes * samples / segments);
    count_untracked(percpu, segments - samples, packet->bytes - sampled_bytes);
    packet->segments = samples;
    packet->bytes = sampled_bytes;
    return samples > 0;
}

// Returns a tusk_verdict.
TUSK_INLINE int parse_frame(tusk_frame* frame, struct tusk_packet* packet, __u32 largest_ip) {
    if (tusk_parse_plain(frame, packet, largest_ip) &&
        (!(settings()->features & TUSK_WITH_INNER) || !may_be_tunnel(&packet->key) ||
         tusk_enter_plain_vxlan(frame, packet))) {
        return TUSK_IP;
    }
    return tusk_parse(frame, packet, largest_ip);
}

TUSK_FUNCTION tusk_slow_path(tusk_frame* frame, tusk_admission admission) {
    struct tusk_percpu* percpu = percpu_of(current_cpu_index());
    const __u32 features = settings()->features;
    struct tusk_packet packet = {.segments = 1};
    const int verdict = parse_frame(frame, &packet, percpu->largest_ip);
    if (verdict != TUSK_IP) {
        add_to(&percpu->non_ip, verdict == TUSK_NON_IP);
        add_to(&percpu->malformed, verdict == TUSK_MALFORMED);
        return 0;
    }
    if (sees_decrypted() && is_second_pass(frame, &packet)) {
        return 0;
    }
    if (features & TUSK_WITH_FILTER && !filter_accepts(&packet.key)) {
        add_to(&percpu->filtered, packet.segments);
        return 0;
    }
    if (features & TUSK_WITH_TAPS) {
        tap(frame, percpu, &packet);
    }
    if (features & TUSK_WITH_SKIPPING && !tusk_keep_samples(&packet)) {
        return 0;
    }
    if (features & TUSK_WITH_GROUPING) {
        group(&packet);
    }
    return tusk_count(&packet, admission);
}
