// Putting a flow into the table. Nothing here waits or takes a lock.
//
// A slot goes free -> busy -> live here, and live -> busy -> free in the daemon. Two CPUs that
// admit one flow at the same moment make two entries, which the daemon joins.
#pragma once

#include "bpf/admission_rules.h"
#include "bpf/bucket.h"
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
    __sync_fetch_and_add(&bucket->word[TUSK_OVERFLOW_WORD], 1ULL << TUSK_OVERFLOW_COUNT_SHIFT);
    __sync_fetch_and_or(&bucket->word[TUSK_OVERFLOW_WORD], tusk_overflow_bits(hash));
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

// A claimed slot: a link to it, and above that the number of full buckets passed.
typedef __s64 tusk_claim;

TUSK_FUNCTION_OF(tusk_claim) tusk_claim_any_slot(__u64 hash) {
    __u32 probe = tusk_first_probe(hash);
    TUSK_UNROLL
    for (__u64 passed = 0; passed < TUSK_MAX_PROBES; passed++) {
        const int way = tusk_claim_slot(probe);
        if (way != NO_FREE_SLOT) {
            return (tusk_claim)(passed << 32 | (probe << 4 | (__u32)way));
        }
        probe = tusk_next_probe(probe, hash);
    }
    return NO_FREE_SLOT;
}

// Changes the tag of a claimed slot.
TUSK_FUNCTION tusk_set_tag(__u32 link, __u64 tag) {
    const __u64 way = link & 15;
    TUSK_ADD_IN_ORDER(bucket_at(bucket_index(link >> 4))->word[tusk_tag_word(way)],
                      (tag - TUSK_TAG_BUSY) << tusk_tag_shift(way));
    return 0;
}

// Tells the daemon's sweeps to look here. The slot is claimed first: the daemon clears a bit before
// it looks whether the group is still empty.
TUSK_FUNCTION tusk_mark_used(__u32 link) {
    const struct tusk_offsets* offsets = &settings()->offsets;
    const __u64 group = bucket_index(link >> 4) >> offsets->group_shift;
    __u64* word = (__u64*)(shared_state() + (offsets->used_groups + group / 64 * sizeof *word));
    if (!(TUSK_READ_ONCE(*word) >> group % 64 & 1)) {
        __sync_fetch_and_or(word, 1ULL << group % 64);
    }
    return 0;
}

// Fills the claimed slots with the flow's first packet.
TUSK_FUNCTION tusk_fill_slot(const struct tusk_packet* packet, tusk_admission admission,
                             tusk_claim claim, __u32 address_link) {
    if (!packet) {
        return 0;
    }
    const __u64 owner = is_preemptible() ? TUSK_NO_CPU : current_cpu_index();
    const __u64 slot = linked_slot((__u32)claim);
    struct tusk_details* details = details_at(slot);
    *details = (struct tusk_details){.first_bytes = packet->bytes,
                                     .first_packets = (__u16)packet->segments,
                                     .probes = (__u8)(claim >> 32) & (TUSK_MAX_PROBES - 1U),
                                     .closing = closing_of(packet->tcp_flags),
                                     .first_tcp_flags = (__u8)packet->tcp_flags};
    record_admission(admission, details);
    struct tusk_entry* entry = entry_at(slot);
    entry->tally = (__u64)packet->segments << TUSK_CPU_BITS | owner;
    entry->bytes = packet->bytes;
    entry->head = packet->key.head;
    entry->addresses = packet->key.address[0];
    if (packet->key.head & TUSK_HEAD_WIDE) {
        entry->link = address_link;
        entry->tunnel_id = packet->tunnel_id;
        __builtin_memcpy(addresses_at(address_link), packet->key.address,
                         sizeof(struct tusk_addresses));
    }
    return 0;
}

// Returns whether there was room.
TUSK_FUNCTION tusk_admit(const struct tusk_packet* packet, __u64 hash, tusk_admission admission) {
    const tusk_claim claim = packet ? tusk_claim_any_slot(hash) : NO_FREE_SLOT;
    if (!packet || claim == NO_FREE_SLOT) {
        return false;
    }
    tusk_claim for_addresses = 0;
    if (packet->key.head & TUSK_HEAD_WIDE) {
        for_addresses = tusk_claim_any_slot(hash);
        if (for_addresses == NO_FREE_SLOT) {
            tusk_set_tag((__u32)claim, TUSK_TAG_FREE);
            return false;
        }
    }
    tusk_mark_path(hash, (__u32)(claim >> 32));
    tusk_mark_used((__u32)claim);
    tusk_fill_slot(packet, admission, claim, (__u32)for_addresses);
    const tusk_width width = tusk_width_of(&packet->key);
    __sync_fetch_and_add(&control_of()->occupied, 1 + (width & 1));
    tusk_set_tag((__u32)claim, tusk_tag_of(hash, width));
    return true;
}
