// Finding a flow in the table, and counting a packet for it.
#pragma once

#include "bpf/arena.h"
#include "bpf/bucket.h"
#include "bpf/packet.h"

// Bytes first: when the daemon sees a packet counted, its bytes are too.
TUSK_INLINE void count_in_slot(__u8* arena, __u64 slot, __u64 cpu,
                               const struct tusk_packet* packet) {
    struct tusk_entry* entry = entry_at(arena, slot);
    if (TUSK_LIKELY(entry->cpu == cpu)) {
        add_to(&entry->bytes, packet->bytes);
        add_to(&entry->packets, packet->segments);
    } else {
        struct tusk_admission* admission = admission_at(arena, slot);
        __sync_fetch_and_add(&admission->foreign_bytes, packet->bytes);
        __sync_fetch_and_add(&admission->foreign_packets, packet->segments);
    }
    if (TUSK_UNLIKELY(packet->tcp_flags & (TCP_FIN | TCP_RST | TCP_SYN))) {
        TUSK_WRITE_ONCE(entry->closing, (__u16)(packet->tcp_flags & (TCP_FIN | TCP_RST)));
    }
}

enum tusk_search { TUSK_COUNTED, TUSK_NOT_HELD, TUSK_SEARCH_ON };

TUSK_FUNCTION tusk_count_if_in_slot(const struct tusk_packet* packet, __u32 probe, __u64 matches) {
    __u8* arena = find_arena();
    const __u64 slot = bucket_index(probe) * TUSK_BUCKET_SLOTS + tusk_first_match(matches);
    if (!packet || !arena) {
        return false;
    }
    const struct tusk_key_view key = tusk_view_of(&packet->key, packet->tunnel_id);
    if (!tusk_entry_has_key(entry_at(arena, slot), &key)) {
        return false;
    }
    count_in_slot(arena, slot, current_cpu_index(), packet);
    return true;
}

// Counts the packet if its flow is in the bucket.
TUSK_FUNCTION tusk_search_bucket(const struct tusk_packet* packet, __u32 probe, __u64 hash) {
    __u8* arena = find_arena();
    if (!arena) {
        return TUSK_NOT_HELD;
    }
    const struct tusk_bucket* bucket = bucket_at(arena, bucket_index(probe));
    __u64 matches = tusk_bucket_matches(bucket, tusk_tag_of(hash));
    TUSK_UNROLL
    for (int tries = 0; tries < TUSK_BUCKET_SLOTS; tries++) {
        TUSK_BREAK_IF(!matches);
        if (tusk_count_if_in_slot(packet, probe, matches)) {
            return TUSK_COUNTED;
        }
        matches &= matches - 1;
    }
    return tusk_may_have_passed(bucket, hash) ? TUSK_SEARCH_ON : TUSK_NOT_HELD;
}

TUSK_FUNCTION tusk_search_table(const struct tusk_packet* packet, __u64 hash) {
    __u32 probe = tusk_first_probe(hash);
    TUSK_UNROLL
    for (int probes = 0; probes < TUSK_MAX_PROBES; probes++) {
        const int found = tusk_search_bucket(packet, probe, hash);
        if (found != TUSK_SEARCH_ON) {
            return found;
        }
        probe = tusk_next_probe(probe, hash);
    }
    return TUSK_NOT_HELD;
}

// Settles most packets with a look at one slot in the first two buckets, and leaves the rest to
// tusk_search_table.
TUSK_INLINE enum tusk_search look_once(__u8* arena, __u64 cpu, const struct tusk_packet* packet,
                                       const struct tusk_key_view* key, __u64 hash) {
    __u64 index = bucket_index(tusk_first_probe(hash));
    const struct tusk_bucket* bucket = bucket_at(arena, index);
    __u64 matches = tusk_bucket_matches(bucket, tusk_tag_of(hash));
    if (!matches) {
        if (TUSK_LIKELY(!tusk_may_have_passed(bucket, hash))) {
            return TUSK_NOT_HELD;
        }
        TUSK_OPAQUE(hash);  // or the compiler keeps the first look's terms on the stack
        index = bucket_index(tusk_next_probe(tusk_first_probe(hash), hash));
        bucket = bucket_at(arena, index);
        matches = tusk_bucket_matches(bucket, tusk_tag_of(hash));
        if (!matches) {
            return tusk_may_have_passed(bucket, hash) ? TUSK_SEARCH_ON : TUSK_NOT_HELD;
        }
    }
    const __u64 slot = index * TUSK_BUCKET_SLOTS + tusk_first_match(matches);
    if (TUSK_UNLIKELY(!tusk_entry_has_key(entry_at(arena, slot), key))) {
        return TUSK_SEARCH_ON;
    }
    count_in_slot(arena, slot, cpu, packet);
    return TUSK_COUNTED;
}
