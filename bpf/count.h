// Counting a parsed packet: for its flow if that is held or gets in, and in the totals either way.
#pragma once

#include "bpf/admit.h"
#include "bpf/table.h"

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
    packet->key.head |= source_bits(cpu);
    const struct tusk_key_view key = tusk_view_of(&packet->key, packet->tunnel_id);
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    __u64 remembers = !(settings()->features & TUSK_WITH_SKIPPING);
    TUSK_OPAQUE(remembers);  // a whole word, in case it is spilled: see TUSK_FUNCTION
    int found = count_quickly(lane, cpu, packet, &key, hash, remembers);
    if (found == TUSK_SEARCH_ON) {
        found = tusk_search_table(packet, hash);
    }
    if (found != TUSK_FOUND) {
        if (!pass) {
            pass = packet->segments == 1 && !is_preemptible()
                       ? try_doors_for_one(hash, cpu)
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
