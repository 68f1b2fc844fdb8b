// 1-in-N packet sampling by counting down a gap, so that a skipped packet costs one subtraction.
#pragma once

#include "bpf/gaps.h"
#include "bpf/locate.h"

enum { LOG_BITS = 20, MAX_DRAWS = 32 };

// -log2(random / 2^32), with LOG_BITS fractional bits. Each squaring yields one bit.
TUSK_FUNCTION tusk_negative_log2(__u32 random) {
    __u64 value = random | 1;
    const __u64 whole = 1 + tusk_normalise(&value);
    __u64 fraction = 0;  // of the logarithm of value / 2^31, which is from 1 to 2
    TUSK_UNROLL
    for (int bit = 0; bit < LOG_BITS; bit++) {
        value *= value;
        __u64 reaches_two = value >> 63;
        TUSK_OPAQUE(reaches_two);
        value >>= 31 + reaches_two;
        fraction = fraction << 1 | reaches_two;
    }
    return (int)((whole << LOG_BITS) - fraction);
}

TUSK_SUBROUTINE __u64 draw_gap(const struct tusk_gaps* gaps, struct tusk_percpu* percpu) {
    if (gaps->spread == 0) {
        return gaps->fixed;
    }
    const __u64 log = (__u32)tusk_negative_log2((__u32)(next_random(percpu) >> 32));
    return gaps->fixed + (log * gaps->spread >> (LOG_BITS + TUSK_GAP_BITS) << TUSK_GAP_BITS);
}

// Counts down, and returns true if none of the segments is sampled.
TUSK_INLINE bool skips(__u64* countdown, __u32 segments) {
    const __u64 passing = (__u64)segments << TUSK_GAP_BITS;
    if (TUSK_UNLIKELY(*countdown <= passing)) {
        return false;
    }
    *countdown -= passing;
    return true;
}

// After `skips` said no: how many of the segments are sampled.
TUSK_INLINE __u32 take_samples(const struct tusk_gaps* gaps, struct tusk_percpu* percpu,
                               __u64* countdown, __u32 segments) {
    const __u64 passing = (__u64)segments << TUSK_GAP_BITS;
    __u64 next = *countdown;
    __u64 samples = 0;
    TUSK_UNROLL
    for (; samples < MAX_DRAWS; samples++) {
        TUSK_BREAK_IF(next > passing);
        next += draw_gap(gaps, percpu);
    }
    if (next <= passing) {  // a huge aggregate at a high rate: the gaps so far stand for the rest
        const __u64 mean_gap = (next - *countdown) / MAX_DRAWS;
        const __u64 rest = (passing - next) / mean_gap + 1;
        samples += rest;
        next += rest * mean_gap;
    }
    *countdown = next - passing;
    return (__u32)samples;
}
