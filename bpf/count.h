// Counting a parsed packet: for its flow if that is held or gets in, and in the totals either way.
#pragma once

#include "bpf/admit.h"
#include "bpf/table.h"

TUSK_INLINE void count_tracked(struct tusk_percpu* percpu, __u32 packets, __u32 bytes) {
    add_to(&percpu->tracked_bytes, bytes);
    add_to(&percpu->tracked_packets, packets);
}

TUSK_INLINE void count_untracked(struct tusk_percpu* percpu, __u32 packets, __u32 bytes) {
    add_to(&percpu->untracked_bytes, bytes);
    add_to(&percpu->untracked_packets, packets);
}

// `admission` is 0 unless the rules have already been tried.
TUSK_FUNCTION tusk_count(struct tusk_packet* packet, tusk_admission admission) {
    if (!packet) {
        return 0;
    }
    const __u64 cpu = current_cpu_index();
    struct tusk_percpu* percpu = percpu_of(cpu);
    packet->key.head |= source_bits(cpu);
    const struct tusk_key_view key = tusk_view_of(&packet->key, packet->tunnel_id);
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    __u64 remembers = !(settings()->features & TUSK_WITH_SKIPPING);
    TUSK_OPAQUE(remembers);  // a whole word, in case it is spilled: see TUSK_FUNCTION
    struct tusk_place place = {0};
    int found = find_quickly(percpu, hash, key.width, remembers, &place);
    if (found == TUSK_FOUND ? !count_at(slot_of(place), cpu, packet) : found == TUSK_SEARCH_ON) {
        found = tusk_search_table(packet, hash);
    }
    if (found != TUSK_FOUND) {
        if (!admission) {
            admission = tusk_try_rules(hash, traffic_of(packet), packet->tcp_flags);
        }
        if (!admission || !tusk_admit(packet, hash, admission)) {
            if (admission) {
                add_to(&percpu->no_room, 1);
                __sync_fetch_and_add(&overload_of()->unplaced_weight,
                                     weight_of(traffic_of(packet)));
            }
            count_untracked(percpu, packet->segments, packet->bytes);
            return 0;
        }
    }
    count_tracked(percpu, packet->segments, packet->bytes);
    return 0;
}
