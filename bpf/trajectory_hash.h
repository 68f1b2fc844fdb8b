// The sampling hash and the label of trajectory sampling, over a packet's invariant bytes.
#pragma once

#include "bpf/trajectory_types.h"

// The invariant bytes as big-endian words:
//
//   0      IP version, protocol, length from the transport header on
//   1      IP identification, flags and fragment offset
//   2-9    source and destination address; for IPv4, zeros after them
//   10-17  the transport header and what follows it, padded with zeros
enum { INVARIANT_ADDRESSES = 2, INVARIANT_TRANSPORT = 10, INVARIANT_WORDS = 18 };

struct tusk_invariant {
    __u32 word[INVARIANT_WORDS];
};

// The words, and a zero word after them, as one number modulo A. Without that word, a counter in
// the last bytes would be sampled in long runs.
TUSK_INLINE __u64 sampling_residue(const struct tusk_invariant* invariant) {
    __u64 sum = 0;
    __u64 weight = 1;
    TUSK_UNROLL
    for (int i = INVARIANT_WORDS - 1; i >= 0; i--) {
        weight = (weight << 32) % TUSK_TRAJECTORY_A;
        sum += weight * invariant->word[i];
    }
    return sum % TUSK_TRAJECTORY_A;
}

// The same number modulo B, by long division. Only sampled packets need it.
TUSK_INLINE __u64 label_residue(const struct tusk_invariant* invariant) {
    __u64 rest = 0;
    TUSK_UNROLL
    for (int i = 0; i < INVARIANT_WORDS; i++) {
        rest = (rest << 32 | invariant->word[i]) % TUSK_TRAJECTORY_B;
    }
    return (rest << 32) % TUSK_TRAJECTORY_B;
}

struct tusk_sip {
    __u64 v0, v1, v2, v3;
};

TUSK_INLINE __u64 rotated(__u64 value, int bits) {
    return value << bits | value >> (64 - bits);
}

TUSK_INLINE void sip_round(struct tusk_sip* state) {
    state->v0 += state->v1;
    state->v2 += state->v3;
    state->v1 = rotated(state->v1, 13) ^ state->v0;
    state->v3 = rotated(state->v3, 16) ^ state->v2;
    state->v0 = rotated(state->v0, 32) + state->v3;
    state->v2 += state->v1;
    state->v1 = rotated(state->v1, 17) ^ state->v2;
    state->v3 = rotated(state->v3, 21) ^ state->v0;
    state->v2 = rotated(state->v2, 32);
}

TUSK_INLINE void sip_absorb(struct tusk_sip* state, __u64 block) {
    state->v3 ^= block;
    sip_round(state);
    sip_round(state);
    state->v0 ^= block;
}

// SipHash-2-4. A remainder is linear: whoever knows one sampled packet can make others, whatever
// secret was added first. So with a key, the remainders are taken of this instead.
TUSK_INLINE __u64 keyed_hash(const struct tusk_invariant* invariant, const __u64* key) {
    struct tusk_sip state = {key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d,
                             key[0] ^ 0x6c7967656e657261, key[1] ^ 0x7465646279746573};
    TUSK_UNROLL
    for (int i = 0; i < INVARIANT_WORDS; i += 2) {
        sip_absorb(&state,
                   __builtin_bswap64((__u64)invariant->word[i] << 32 | invariant->word[i + 1]));
    }
    sip_absorb(&state, (__u64)sizeof *invariant << 56);
    state.v2 ^= 0xff;
    TUSK_UNROLL
    for (int round = 0; round < 4; round++) {
        sip_round(&state);
    }
    return state.v0 ^ state.v1 ^ state.v2 ^ state.v3;
}

// Returns whether the packet is sampled, and if so sets its label.
TUSK_INLINE bool sample_and_label(const struct tusk_trajectory_settings* sampling,
                                  const struct tusk_invariant* invariant, __u64* label) {
    const __u64 hash = sampling->is_keyed ? keyed_hash(invariant, sampling->key) : 0;
    const __u64 residue =
        sampling->is_keyed ? hash % TUSK_TRAJECTORY_A : sampling_residue(invariant);
    __u64 is_sampled = (residue - sampling->threshold) >> 63;
    TUSK_OPAQUE(is_sampled);  // a whole word, in case it is spilled: see TUSK_FUNCTION
    if (TUSK_UNLIKELY(is_sampled)) {
        *label = residue << TUSK_LABEL_RESIDUE_SHIFT |
                 (sampling->is_keyed ? hash % TUSK_TRAJECTORY_B : label_residue(invariant));
    }
    TUSK_OPAQUE(is_sampled);
    return is_sampled;
}
