// The multistage Bloom filter with shift (Chabchoub, Fricker, Meunier and Tibi), over weights. All
// CPUs share it, so it does not matter where a flow's packets arrive.
//
// A counter holds level + epoch, modulo 2^16, and reads as 0 once the epoch has passed it. So a
// shift, which lowers every counter by one, is one increment of the epoch. A counter that lay
// untouched for 2^16 shifts can read as a level again, which only admits a flow too soon.
//
// The guarantee. A flow's level is the lowest of its counters. Each packet that the flow sends
// untracked raises that level by the packet's weight, and only a shift lowers it. So in any time,
//
//     the flow's untracked weight <= its level at the end + the shifts in that time.
//
// A packet that would take the level to the threshold admits its flow. So for a flow that is still
// untracked, the threshold can stand for the level. meter/misses.h turns this into intervals.
//
// At millions of packets a second, CPUs would spend their time passing these lines around. Then the
// daemon sets a grain: a lighter packet counts as a whole grain, with a chance in proportion to its
// weight. The guarantee then holds for what was counted, and misses.cpp adds a margin for the rest.
//
// Counters are written without atomics, which would each cost as much as the rest. A run that is
// overtaken between reading and writing undoes what others added meanwhile: as a rule one packet,
// and at worst a whole threshold. The bounds allow for that to happen once to each flow.
#pragma once

#include "bpf/locate.h"
#include "bpf/rates.h"

// A flow's three counters are worked on together, as fields of one word.
enum { STAGE_BITS = 21, LEVEL_BITS = 11, LEVEL_MASK = (1 << LEVEL_BITS) - 1 };
static_assert(TUSK_BLOOM_MAX_PACKETS * TUSK_PACKET_WEIGHT <= LEVEL_MASK, "any threshold fits");
#define EACH_STAGE (1 | 1ULL << STAGE_BITS | 1ULL << 2 * STAGE_BITS)

TUSK_INLINE __u64 of_stage(__u64 fields, __u64 stage) {
    return fields >> stage * STAGE_BITS & 0xffff;
}

// The paper shifts when a share r of the counters is above zero, and so takes r off each on
// average. Shifting whenever that much has been added settles at the same share, and needs no
// count of zeros, over which all CPUs would fight. Each reports what it has added in batches.
TUSK_FUNCTION tusk_report_batches(__u64 batches) {
    const __u64 before = __sync_fetch_and_add(&overload_of()->bloom_batches, batches);
    const __u64 shifts = (before % TUSK_BATCHES_PER_SHIFT + batches) / TUSK_BATCHES_PER_SHIFT;
    if (shifts) {
        __sync_fetch_and_add(&control_of()->bloom_epoch, shifts);
    }
    return 0;
}

TUSK_INLINE void pace_shifts(struct tusk_percpu* percpu, __u32 raised) {
    const __u32 batch = settings()->bloom_batch;
    const __u32 sum = percpu->bloom_raised + raised;
    percpu->bloom_raised = (__u16)sum;
    if (TUSK_UNLIKELY(sum >= batch)) {
        percpu->bloom_raised = (__u16)(sum % batch);
        tusk_report_batches(sum / batch);
    }
}

struct tusk_rise {
    __u64 level;   // the flow's, before
    __u64 raised;  // the sum over its counters
};

// Conservative update (the paper's min-rule): no counter rises above the flow's level plus the
// weight, nor above `threshold`.
TUSK_INLINE struct tusk_rise raise_counters(__u64 hash, __u64 stages, __u64 weight,
                                            __u64 threshold) {
    struct tusk_bloom_line* line = bloom_line_of(hash);
    __u16* counters[TUSK_BLOOM_MAX_STAGES];
    __u64 stored = 0;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        // With fewer stages in use, the rest are the first one again.
        counters[stage] =
            &line->counter[tusk_stage_position(hash, (__u64)stage < stages ? stage : 0)];
        stored |= (__u64)TUSK_READ_ONCE(*counters[stage]) << stage * STAGE_BITS;
    }
    __u64 ones = EACH_STAGE;
    TUSK_OPAQUE(ones);  // or each use becomes a 64-bit constant of its own
    const __u64 epoch = (__u16)TUSK_READ_ONCE(control_of()->bloom_epoch);
    const __u64 heights = stored + (0x10000 - epoch) * ones;
    // A height with any bit above a level's has been passed by the epoch, and its mask becomes 0.
    const __u64 high_bits = (0xffff - LEVEL_MASK) * ones;
    const __u64 is_passed = ((heights & high_bits) + high_bits) >> 16 & ones;
    const __u64 levels = heights & LEVEL_MASK * ones & (LEVEL_MASK * ones + is_passed);
    const __u64 level =
        tusk_lesser(tusk_lesser(of_stage(levels, 0), of_stage(levels, 1)), of_stage(levels, 2));

    const __u64 target = TUSK_LIKELY(level + weight < threshold) ? level + weight : threshold;
    const __u64 shortfalls = (target + LEVEL_MASK) * ones - levels;  // carries if below the target
    const __u64 steps = (shortfalls + ones) & LEVEL_MASK * (shortfalls >> LEVEL_BITS & ones);
    stored = levels + steps + epoch * ones;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        TUSK_WRITE_ONCE(*counters[stage], (__u16)(stored >> stage * STAGE_BITS));
    }
    // Multiplying sums each stage with those before it.
    return (struct tusk_rise){level, of_stage(steps * ones, stages - 1)};
}
