// What trajectory sampling shares with userspace.
#pragma once

#include "bpf/types.h"

// A label's upper half is below A, and a packet is sampled if that half is below a threshold. So it
// tells whether an agent with a lower rate would have sampled the packet too.
//
// The modular hash takes the halves as remainders by these two primes. A is small enough that the
// products of all words with their weights add up within 64 bits.
#define TUSK_TRAJECTORY_A 105192557ULL
#define TUSK_TRAJECTORY_B 4000000007ULL
enum { TUSK_LABEL_RESIDUE_SHIFT = 32 };

// Set in every label of the mixed hash, and never all in a remainder by B. So a label names its
// hash wherever it is stored.
#define TUSK_MIXED_LABEL_MARK 0xf0000000ULL
static_assert(TUSK_MIXED_LABEL_MARK >= TUSK_TRAJECTORY_B, "no remainder has the mark");

enum tusk_trajectory_hash { TUSK_HASH_MIXED, TUSK_HASH_MODULAR, TUSK_HASH_KEYED };

enum { TUSK_INVARIANT_WORDS = 18 };

struct tusk_trajectory_settings {
    __u64 key[2];
    __u32 threshold;  // out of A; 0 is off
    __u32 hash;
    __u64 weight[TUSK_INVARIANT_WORDS];  // of each word, in the hashes without a key
};
static_assert(sizeof(struct tusk_trajectory_settings) == 24 + 8 * TUSK_INVARIANT_WORDS,
              "no implicit padding");
