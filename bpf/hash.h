// One keyed hash per packet, and what table, stages and flow sampling each take from it.
// The daemon includes this too, to find its way back from an entry to its buckets.
#pragma once

#include "bpf/settings.h"
#include "bpf/state.h"

// One term of the NH family. Without the secret, nobody can choose keys whose sums collide.
TUSK_INLINE __u64 tusk_hash_term(const struct tusk_secret* secret, int index, __u64 word) {
    const __u32 low = (__u32)word + secret->addend[2 * index];
    const __u32 high = (__u32)(word >> 32) + secret->addend[2 * index + 1];
    return (__u64)low * high;
}

TUSK_INLINE __u64 tusk_mix(__u64 value) {
    return (value ^ value >> 32) * 0x9fb21c651e98df25ULL;
}

TUSK_INLINE __u64 tusk_hash(const struct tusk_secret* secret, const struct tusk_key* key,
                            __u32 tunnel_id) {
    __u64 sum = tusk_hash_term(secret, 0, key->head) + tusk_hash_term(secret, 1, key->address[0]);
    if (key->head & TUSK_HEAD_IPV6) {
        sum += tusk_hash_term(secret, 2, key->address[1]) +
               tusk_hash_term(secret, 3, key->address[2]) +
               tusk_hash_term(secret, 4, key->address[3]);
    }
    if (tunnel_id) {
        sum += tusk_hash_term(secret, 5, tunnel_id);
    }
    return tusk_mix(sum);
}

// Maps 32 random bits onto 0 to count - 1. There is no branch, so the verifier knows the bound
// even on the paths that it assumes to be mispredicted.
TUSK_INLINE __u64 tusk_scale(__u32 random, __u32 count) {
    return tusk_times_setting(random, count) >> 32;
}

TUSK_INLINE __u64 tusk_tag_of(__u64 hash) {
    return (hash >> 18 & (TUSK_TAG_LIVE - 1)) | TUSK_TAG_LIVE;
}

// A flow's buckets are tusk_scale(probe, bucket_count) for each probe in turn.
TUSK_INLINE __u32 tusk_first_probe(__u64 hash) {
    return (__u32)(hash >> 32);
}

TUSK_INLINE __u32 tusk_next_probe(__u32 probe, __u64 hash) {
    return probe * 0x2c9277b5U + ((__u32)hash | 1);
}

// The flow is in the flow-hash sample if this is below the rate. It takes a second round, since
// a sample must be blind to any pattern in the keys.
TUSK_INLINE __u32 tusk_flow_rank(__u64 hash) {
    return (__u32)(tusk_mix(hash) >> 32);
}

TUSK_INLINE __u32 tusk_stage_position(__u64 hash, int stage) {
    const __u64 mixed = tusk_mix(hash);
    const __u32 base = (__u32)mixed;
    const __u32 stride = (__u32)(hash >> 16);
    return base + (__u32)stage * stride;
}
