// One keyed hash per packet, and what table, stages and flow sampling each take from it.
// The daemon includes this too, to find its way back from an entry to its buckets.
#pragma once

#include "bpf/key_view.h"
#include "bpf/settings.h"

TUSK_INLINE __u32 tusk_address_word(const __u8* addresses, int index) {
    return TUSK_READ_ONCE(((const tusk_unaligned_32*)addresses)[index]);
}

// One term of the NH family. Without the secret, nobody can choose keys whose sums collide.
TUSK_INLINE __u64 tusk_hash_term(const struct tusk_secret* secret, int index, __u32 a, __u32 b) {
    return (__u64)(a + secret->addend[2 * index]) * (b + secret->addend[2 * index + 1]);
}

TUSK_INLINE __u64 tusk_address_term(const struct tusk_secret* secret, const __u8* addresses,
                                    int index) {
    return tusk_hash_term(secret, 1 + index, tusk_address_word(addresses, 2 * index),
                          tusk_address_word(addresses, 2 * index + 1));
}

TUSK_INLINE __u64 tusk_mix(__u64 value) {
    return (value ^ value >> 32) * 0x9fb21c651e98df25ULL;
}

TUSK_INLINE __u64 tusk_hash(const struct tusk_secret* secret, const struct tusk_key_view* key) {
    __u64 sum = tusk_hash_term(secret, 0, key->kind, key->ports) +
                tusk_address_term(secret, key->addresses, 0);
    if (key->is_ipv6) {
        TUSK_UNROLL
        for (int index = 1; index < 4; index++) {
            TUSK_AFRESH(sum);  // term by term, or some are spilled
            sum += tusk_address_term(secret, key->addresses, index);
        }
    }
    if (key->has_tunnel) {
        sum += tusk_hash_term(secret, TUSK_KEY_WORDS, key->tunnel_id, 0);
    }
    return tusk_mix(sum);
}

// Maps 32 random bits onto 0 to count - 1. There is no branch, so the verifier knows the bound
// even on the paths that it assumes to be mispredicted.
TUSK_INLINE __u64 tusk_scale(__u32 random, __u32 count) {
    __u64 scaled = tusk_times_setting(random, count) >> 32;
    TUSK_OPAQUE(scaled);  // or the next shift merges with this one, and needs a 64-bit mask
    return scaled;
}

// A narrow flow's tag never matches a wide one's, so a lookup never takes addresses for a link.
TUSK_INLINE __u64 tusk_tag_of(__u64 hash, tusk_width width) {
    return (hash >> 18 & (TUSK_TAG_WIDE - 1)) | (width & TUSK_TAG_WIDE) | TUSK_TAG_LIVE;
}

// A flow's buckets are those of each of its probes in turn. A probe and a way fit 32 bits.
enum { TUSK_PROBE_BITS = 28, TUSK_PROBE_MASK = (1 << TUSK_PROBE_BITS) - 1 };

TUSK_INLINE __u32 tusk_first_probe(__u64 hash) {
    return (__u32)(hash >> (64 - TUSK_PROBE_BITS));
}

TUSK_INLINE __u32 tusk_next_probe(__u32 probe, __u64 hash) {
    return (probe * 0x2c9277b5U + ((__u32)hash | 1)) & TUSK_PROBE_MASK;
}

TUSK_INLINE __u64 tusk_bucket_index(__u32 probe, __u64 buckets) {
    __u64 index = tusk_times_setting(probe & TUSK_PROBE_MASK, buckets) >> TUSK_PROBE_BITS;
    TUSK_OPAQUE(index);  // as in tusk_scale
    return index;
}

TUSK_INLINE __u64 tusk_linked_slot(__u32 link, __u64 buckets) {
    return tusk_bucket_index(link >> 4, buckets) * TUSK_BUCKET_SLOTS + (link & 15);
}

// The flow is in the flow-hash sample if this is below the rate. It takes a second round, since
// a sample must be blind to any pattern in the keys.
TUSK_INLINE __u32 tusk_flow_rank(__u64 hash) {
    return (__u32)(tusk_mix(hash) >> 32);
}

// A flow's Bloom counters are in one cache line, so that CPUs pass only one between them. No two
// are the same: the second differs from the first in bit 0, and the third from both.
TUSK_INLINE __u64 tusk_stage_position(__u64 hash, int stage) {
    const __u64 first = hash >> 32;
    const __u64 difference = stage == 0 ? 0 : stage == 1 ? hash >> 36 | 1 : (hash >> 39 & ~1) | 2;
    __u64 position = first ^ difference;
    TUSK_OPAQUE(position);  // the mask must come last for the verifier
    return position % TUSK_BLOOM_LINE_COUNTERS;
}
