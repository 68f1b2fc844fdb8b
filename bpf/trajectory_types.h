// What trajectory sampling shares with userspace.
#pragma once

#include "bpf/types.h"

// Two primes: a packet is sampled if its invariant bytes modulo A are below a threshold, and
// labelled with the same bytes modulo B. A is small enough that the products of all words with
// their weights add up within 64 bits. Of such primes it is one for which no power of 256 is near
// a simple fraction of A, so that a counter at any offset is sampled evenly.
#define TUSK_TRAJECTORY_A 105192557ULL
#define TUSK_TRAJECTORY_B 4000000007ULL

// A label is (bytes mod A) << 32 | (bytes mod B). Its upper half tells whether an agent with a
// lower rate would have sampled the packet too.
enum { TUSK_LABEL_RESIDUE_SHIFT = 32 };

struct tusk_trajectory_settings {
    __u64 key[2];
    __u32 threshold;  // out of A; 0 is off
    __u32 is_keyed;
};
static_assert(sizeof(struct tusk_trajectory_settings) == 24, "no implicit padding");
