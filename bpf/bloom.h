// The multistage Bloom filter with shift, one for each CPU.
//
// A counter holds level + epoch, modulo 2^16, and reads as 0 once the epoch has passed it. So
// lowering every counter is one increment, and the census says how many that took to zero.
#pragma once

#include "bpf/arena.h"

// Scrubbing this many counters at each shift visits all of them within 2^15 shifts.
enum { SCRUBBED_PER_SHIFT = (TUSK_BLOOM_MAX_COUNTERS >> 15) + 1 };

TUSK_INLINE __u16* counters_of(struct tusk_bloom* bloom) {
    return (__u16*)(bloom + 1);
}

TUSK_INLINE __u64 level_of(__u16 counter, __u64 epoch) {
    const __s64 height = (__s16)(counter - epoch);
    return height > 0 ? (__u64)height : 0;
}

TUSK_INLINE __u32* census_at(struct tusk_bloom* bloom, __u64 level_plus_epoch) {
    return &bloom->census[level_plus_epoch & TUSK_BLOOM_MAX_LEVEL];
}

// A zero that fell 2^15 behind the epoch would read as a high level, so zeros are brought along.
TUSK_FUNCTION tusk_bloom_scrub(void) {
    struct tusk_bloom* bloom = bloom_of(current_cpu_index());
    const __u32 count = settings()->bloom_stages * settings()->layout.stage_counters;
    __u16* counter = &counters_of(bloom)[tusk_scale(bloom->scrub_position, count)];
    *counter = (__u16)(level_of(*counter, bloom->epoch) + bloom->epoch);
    bloom->scrub_position += 0xffffffffU / count;
    return 0;
}

TUSK_FUNCTION tusk_bloom_shift(void) {
    struct tusk_bloom* bloom = bloom_of(current_cpu_index());
    const __u64 epoch = bloom->epoch + 1;
    *census_at(bloom, epoch) += *census_at(bloom, epoch - 1);
    *census_at(bloom, epoch - 1) = 0;
    TUSK_WRITE_ONCE(bloom->epoch, epoch);
    TUSK_UNROLL
    for (int i = 0; i < SCRUBBED_PER_SHIFT; i++) {
        tusk_bloom_scrub();
    }
    return 0;
}

TUSK_INLINE bool is_shift_due(struct tusk_bloom* bloom) {
    return *census_at(bloom, bloom->epoch) <= settings()->bloom_zeros;
}

// A flow's three counters are worked on together, as fields of one word.
enum { STAGE_BITS = 20 };
#define EACH_STAGE (1 | 1ULL << STAGE_BITS | 1ULL << 2 * STAGE_BITS)

TUSK_INLINE __u64 of_stage(__u64 levels, int stage) {
    return levels >> stage * STAGE_BITS & TUSK_BLOOM_MAX_LEVEL;
}

// Levels are random, so a branch on them would often be mispredicted. BPF has no conditional move.
TUSK_INLINE __u64 lesser(__u64 a, __u64 b) {
    __s64 if_b_is_less = (__s64)(b - a) >> 63;
    TUSK_OPAQUE(if_b_is_less);
    return a + ((b - a) & if_b_is_less);
}

struct tusk_flow_counters {
    __u16* at[TUSK_BLOOM_MAX_STAGES];
    __u64 levels;
    __u64 ones;  // EACH_STAGE, kept in a register
    __u64 epoch;
};

TUSK_INLINE struct tusk_flow_counters read_counters(struct tusk_bloom* bloom, __u64 stages,
                                                    __u64 hash) {
    struct tusk_flow_counters flow;
    const __u32 count = settings()->layout.stage_counters;
    __u64 stored = 0;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        // With fewer stages in use, the rest are the first one again.
        const __u64 used = (__u64)stage < stages ? stage : 0;
        const __u64 index = tusk_scale(tusk_stage_position(hash, (int)used), count);
        flow.at[stage] = &counters_of(bloom)[used * count + index];
        stored |= (__u64)*flow.at[stage] << stage * STAGE_BITS;
    }
    __u64 ones = EACH_STAGE;
    TUSK_OPAQUE(ones);
    flow.ones = ones;
    flow.epoch = (__u16)bloom->epoch;
    const __u64 heights = stored + (0x10000 - flow.epoch) * ones;
    // The last mask is 255 for a height that is a level, and 256 for a negative one.
    flow.levels = heights & 255 * ones & (255 * ones + (heights >> 15 & ones));
    return flow;
}

// The min-rule: no counter rises above `target`, which the flow itself can account for.
// With `by_one`, those that rise are all just below it.
TUSK_INLINE void raise_counters(struct tusk_bloom* bloom, __u64 stages,
                                const struct tusk_flow_counters* flow, __u64 target, bool by_one) {
    const __u64 ones = flow->ones;
    const __u64 shortfalls = (target + 255) * ones - flow->levels;  // bit 8 says: below the target
    const __u64 rises = shortfalls >> 8 & ones;
    const __u64 steps = by_one ? rises : (shortfalls + ones) & 255 * rises;
    const __u64 stored = flow->levels + steps + flow->epoch * ones;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        *flow->at[stage] = (__u16)(stored >> stage * STAGE_BITS);
        if (!by_one && (__u64)stage < stages) {
            *census_at(bloom, of_stage(flow->levels, stage) + flow->epoch) -=
                (__u32)of_stage(rises, stage);
        }
    }
    // Multiplying sums each stage with those before it.
    const __u32 raised = (__u32)of_stage(rises * ones, (int)stages - 1);
    if (by_one) {
        *census_at(bloom, target - 1 + flow->epoch) -= raised;
    }
    *census_at(bloom, target + flow->epoch) += raised;
}

// Most untracked flows are new and have a counter at zero. With a branch for that, the rest of the
// work need not wait for any comparison.
TUSK_INLINE __u64 lowest_level(const struct tusk_flow_counters* flow) {
    const __u64 above_zero = (flow->levels + 255 * flow->ones) >> 8 & flow->ones;
    if (TUSK_LIKELY(above_zero != flow->ones)) {
        return 0;
    }
    return lesser(lesser(of_stage(flow->levels, 0), of_stage(flow->levels, 1)),
                  of_stage(flow->levels, 2));
}

// Counts `segments` packets of a flow, up to `cap`. Returns the flow's level before them.
// A shift that is due must come first.
TUSK_INLINE __u32 bloom_count(struct tusk_bloom* bloom, __u64 stages, __u64 hash, __u64 segments,
                              __u64 cap) {
    const struct tusk_flow_counters flow = read_counters(bloom, stages, hash);
    const __u64 lowest = lowest_level(&flow);
    const __u64 target = lowest + segments < cap ? lowest + segments : cap;
    raise_counters(bloom, stages, &flow, target, segments == 1);
    return (__u32)lowest;
}

TUSK_FUNCTION tusk_bloom_count(__u64 hash, __u64 segments, __u64 cap) {
    return (int)bloom_count(bloom_of(current_cpu_index()), settings()->bloom_stages, hash, segments,
                            cap);
}

// The same after any shift that is due. A run that has preempted another in here cannot wait for
// it, and must not upset its census, so it takes its flow for a new one.
TUSK_INLINE __u32 bloom_shift_and_count(struct tusk_bloom* bloom, __u64 hash, __u64 segments,
                                        __u64 cap) {
    if (is_preemptible() && __sync_lock_test_and_set(&bloom->is_in_use, true)) {
        return 0;
    }
    if (is_shift_due(bloom)) {
        tusk_bloom_shift();
    }
    const __u32 level = (__u32)tusk_bloom_count(hash, segments, cap);
    if (is_preemptible()) {
        __sync_lock_test_and_set(&bloom->is_in_use, false);
    }
    return level;
}
