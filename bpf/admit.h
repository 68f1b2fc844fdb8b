// Putting a flow into the table. Nothing here waits or takes a lock.
//
// A slot goes free -> busy -> live here, and live -> busy -> free in the daemon. Two CPUs that
// admit one flow at the same moment make two entries, which the daemon joins.
#pragma once

#include "bpf/bucket.h"
#include "bpf/doors.h"
#include "bpf/packet.h"

enum { NO_FREE_SLOT = -1, CLAIM_TRIES = 2 };

// Turns a free slot of the bucket busy, and returns which. A bucket that other CPUs keep changing
// is passed like a full one.
TUSK_FUNCTION tusk_claim_slot(__u32 probe) {
    struct tusk_bucket* bucket = bucket_at(bucket_index(probe));
    TUSK_UNROLL
    for (int tries = 0; tries < CLAIM_TRIES; tries++) {
        const __u64 free_slots = tusk_bucket_matches(bucket, TUSK_TAG_FREE);
        if (!free_slots) {
            break;
        }
        const __u64 way = tusk_first_match(free_slots);
        __u64* word = &bucket->word[tusk_tag_word(way)];
        const __u64 before = TUSK_READ_ONCE(*word);
        const bool is_still_free = tusk_tag_in(before, way) == TUSK_TAG_FREE;
        const __u64 after = before | (__u64)TUSK_TAG_BUSY << tusk_tag_shift(way);
        if (is_still_free && __sync_val_compare_and_swap(word, before, after) == before) {
            return (int)way;
        }
    }
    return NO_FREE_SLOT;
}

// Tells later lookups of this flow to search on past the bucket. The count goes first: the daemon
// clears no bit while the count includes a flow that it has not seen.
TUSK_FUNCTION tusk_mark_passed(__u32 probe, __u64 hash) {
    struct tusk_bucket* bucket = bucket_at(bucket_index(probe));
    __sync_fetch_and_add(&bucket->word[TUSK_PASSERS_WORD], 1ULL << TUSK_PASSER_COUNT_SHIFT);
    __sync_fetch_and_or(&bucket->word[TUSK_PASSERS_WORD], tusk_passer_bits(hash));
    return 0;
}

TUSK_FUNCTION tusk_mark_path(__u64 hash, __u32 passed) {
    __u32 probe = tusk_first_probe(hash);
    TUSK_UNROLL
    for (__u32 probes = 0; probes < TUSK_MAX_PROBES; probes++) {
        TUSK_BREAK_IF(probes == passed);
        tusk_mark_passed(probe, hash);
        probe = tusk_next_probe(probe, hash);
    }
    return 0;
}

TUSK_INLINE void fill_entry(struct tusk_entry* entry, const struct tusk_packet* packet, __u64 cpu) {
    entry->tally = (__u64)packet->segments << TUSK_CPU_BITS | cpu;
    entry->bytes = packet->bytes;
    if (packet->key.head & TUSK_HEAD_WIDE) {
        entry->key = packet->key;
        entry->tunnel_id = packet->tunnel_id;
    } else {
        entry->key.head = packet->key.head;
        entry->key.address[0] = packet->key.address[0];
    }
}

// Fills a claimed slot with the flow's first packet, and lets lookups find it.
// `place` is the way, and above its four bits the number of buckets passed.
TUSK_FUNCTION tusk_publish(const struct tusk_packet* packet, tusk_pass pass, __u32 probe,
                           __u32 place, __u64 hash) {
    if (!packet) {
        return false;
    }
    const __u64 way = place & 15;
    const __u64 index = bucket_index(probe);
    const __u64 slot = index * TUSK_BUCKET_SLOTS + way;
    const tusk_width width = tusk_width_of(&packet->key);
    struct tusk_admission* admission = admission_at(slot, width);
    *admission = (struct tusk_admission){.first_bytes = packet->bytes,
                                         .first_packets = (__u16)packet->segments,
                                         .probes = (__u8)(place >> 4),
                                         .closing = closing_of(packet)};
    read_pass(pass, admission);
    fill_entry(entry_at(slot, width), packet, is_preemptible() ? TUSK_NO_CPU : current_cpu_index());
    __sync_fetch_and_add(&control_of()->occupied, 1);
    const __u64 tag = tusk_tag_of(hash, width);
    tusk_add_after_earlier_stores(&bucket_at(index)->word[tusk_tag_word(way)],
                                  (tag - TUSK_TAG_BUSY) << tusk_tag_shift(way));
    return true;
}

// Returns whether there was room.
TUSK_FUNCTION tusk_admit(const struct tusk_packet* packet, __u64 hash, tusk_pass pass) {
    __u32 probe = tusk_first_probe(hash);
    TUSK_UNROLL
    for (__u32 passed = 0; passed < TUSK_MAX_PROBES; passed++) {
        const int way = tusk_claim_slot(probe);
        if (way != NO_FREE_SLOT) {
            tusk_mark_path(hash, passed);
            return tusk_publish(packet, pass, probe, (__u32)way | passed << 4, hash);
        }
        probe = tusk_next_probe(probe, hash);
    }
    return false;
}
