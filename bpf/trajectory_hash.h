// The sampling hash and the label of trajectory sampling, over a packet's invariant bytes.
#pragma once

#include "bpf/port.h"

// The invariant bytes as big-endian words:
//
//   0      IP version, protocol, length from the transport header on
//   1      IP identification, flags and fragment offset
//   2-9    source and destination address; for IPv4, zeros after them
//   10-17  the transport header and what follows it, padded with zeros
enum { INVARIANT_ADDRESSES = 2, INVARIANT_TRANSPORT = 10 };

struct tusk_invariant {
    __u32 word[TUSK_INVARIANT_WORDS];
};

TUSK_INLINE const struct tusk_trajectory_settings* sampling(void) {
    return &settings()->taps.trajectory;
}

TUSK_INLINE void add_word(__u64* sum, int index, __u32 word) {
    __u64 next = *sum + word * sampling()->weight[index];
    __asm__ volatile("" : "+r"(next));  // or all the products are made first, and spilled
    *sum = next;
}

TUSK_INLINE __u64 weighted_sum(const struct tusk_invariant* invariant) {
    __u64 sum = 0;
    TUSK_UNROLL
    for (int i = 0; i < TUSK_INVARIANT_WORDS; i++) {
        add_word(&sum, i, invariant->word[i]);
    }
    return sum;
}

// SplitMix64's finaliser. Where only counters vary, a flow's sums move in equal steps, and so does
// any remainder of them: one packet's fate would tell the next one's.
TUSK_INLINE __u64 mixed(__u64 sum) {
    sum = (sum ^ sum >> 30) * 0xbf58476d1ce4e5b9ULL;
    sum = (sum ^ sum >> 27) * 0x94d049bb133111ebULL;
    return sum ^ sum >> 31;
}

// The label's upper half, without a key.
TUSK_INLINE __u64 residue_of_sum(__u64 sum) {
    return sampling()->hash == TUSK_HASH_MIXED ? (mixed(sum) >> 32) * TUSK_TRAJECTORY_A >> 32
                                               : sum % TUSK_TRAJECTORY_A;
}

// The words, and a zero word after them, as one number modulo B. Only sampled packets need it.
TUSK_INLINE __u64 remainder_by_b(const struct tusk_invariant* invariant) {
    __u64 rest = 0;
    TUSK_UNROLL
    for (int i = 0; i < TUSK_INVARIANT_WORDS; i++) {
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

// SipHash-2-4. A sum is linear: whoever knows one sampled packet can make others, whatever secret
// was added first. So with a key, a label is this hash's remainders.
TUSK_INLINE __u64 keyed_hash(const struct tusk_invariant* invariant, const __u64* key) {
    struct tusk_sip state = {key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d,
                             key[0] ^ 0x6c7967656e657261, key[1] ^ 0x7465646279746573};
    TUSK_UNROLL
    for (int i = 0; i < TUSK_INVARIANT_WORDS; i += 2) {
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

// These two return whether the packet is sampled, and if so set its label.
TUSK_FUNCTION tusk_label_with_key(const struct tusk_invariant* invariant, __u64* label) {
    if (!invariant || !label) {
        return false;
    }
    const __u64 hash = keyed_hash(invariant, sampling()->key);
    const __u64 residue = hash % TUSK_TRAJECTORY_A;
    if (TUSK_LIKELY(residue >= sampling()->threshold)) {
        return false;
    }
    *label = residue << TUSK_LABEL_RESIDUE_SHIFT | hash % TUSK_TRAJECTORY_B;
    return true;
}

TUSK_FUNCTION tusk_label_without_key(const struct tusk_invariant* invariant, __u64* label) {
    if (!invariant || !label) {
        return false;
    }
    const __u64 sum = weighted_sum(invariant);
    const __u64 residue = residue_of_sum(sum);
    if (TUSK_LIKELY(residue >= sampling()->threshold)) {
        return false;
    }
    *label = residue << TUSK_LABEL_RESIDUE_SHIFT |
             (sampling()->hash == TUSK_HASH_MIXED ? (__u32)mixed(sum) | TUSK_MIXED_LABEL_MARK
                                                  : remainder_by_b(invariant));
    return true;
}
