// How far apart 1-in-N samples are.
#pragma once

#include "bpf/types.h"

// Gaps and countdowns are in packets, with this many fractional bits.
enum { TUSK_GAP_BITS = 16 };

// Every gap is `fixed` plus floor(-log2(uniform) * `spread`). For random sampling at rate p,
// fixed = 1 and spread = -1 / log2(1 - p); for periodic sampling, fixed = 1 / p and spread = 0.
struct tusk_gaps {
    __u64 fixed;
    __u64 spread;
};
