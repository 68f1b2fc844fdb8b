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

// Levels are random, so a branch here would often be mispredicted; BPF has no conditional move.
TUSK_INLINE __s64 at_least_zero(__s64 value) {
    __s64 negative = value >> 63;
    TUSK_OPAQUE(negative);
    return value & ~negative;
}

TUSK_INLINE __s64 level_of(__u16 counter, __u64 epoch) {
    return at_least_zero((__s16)(counter - epoch));
}

TUSK_INLINE __u32* census_at(struct tusk_bloom* bloom, __u64 level_plus_epoch) {
    return &bloom->census[level_plus_epoch & TUSK_BLOOM_MAX_LEVEL];
}

// A zero that fell 2^15 behind the epoch would read as a high level, so zeros are brought along.
TUSK_FUNCTION tusk_bloom_scrub(void) {
    __u8* arena = find_arena();
    if (!arena) {
        return 0;
    }
    struct tusk_bloom* bloom = bloom_of(arena, current_cpu_index());
    const __u32 count = settings()->bloom_stages * settings()->layout.stage_counters;
    __u16* counter = &counters_of(bloom)[tusk_scale(bloom->scrub_position, count)];
    *counter = (__u16)(level_of(*counter, bloom->epoch) + bloom->epoch);
    bloom->scrub_position += 0xffffffffU / count;
    return 0;
}

TUSK_FUNCTION tusk_bloom_shift(void) {
    __u8* arena = find_arena();
    if (!arena) {
        return 0;
    }
    struct tusk_bloom* bloom = bloom_of(arena, current_cpu_index());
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

// Counts `segments` packets of a flow, up to `cap`. Returns the flow's level before them.
TUSK_INLINE __u32 bloom_count(struct tusk_bloom* bloom, __u64 hash, __u32 segments, __u32 cap) {
    const __u32 stages = settings()->bloom_stages;
    const __u32 stage_counters = settings()->layout.stage_counters;
    const __u64 epoch = bloom->epoch;
    __u16* counters[TUSK_BLOOM_MAX_STAGES];
    __s64 lowest = TUSK_BLOOM_MAX_LEVEL;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        // With fewer stages in use, the rest read the first one again and write nothing.
        const __u64 used = (__u32)stage < stages ? stage : 0;
        const __u64 index = tusk_scale(tusk_stage_position(hash, (int)used), stage_counters);
        counters[stage] = &counters_of(bloom)[used * stage_counters + index];
        lowest -= at_least_zero(lowest - level_of(*counters[stage], epoch));
    }

    // The min-rule: no counter rises above what the flow itself can account for.
    const __s64 target = lowest + segments < cap ? lowest + segments : cap;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        if ((__u32)stage < stages) {
            const __s64 level = level_of(TUSK_READ_ONCE(*counters[stage]), epoch);
            const __u64 before = level + epoch;
            const __u64 after = before + at_least_zero(target - level);
            *counters[stage] = (__u16)after;
            *census_at(bloom, before) -= 1;
            *census_at(bloom, after) += 1;
        }
    }
    if (TUSK_UNLIKELY(*census_at(bloom, epoch) <= settings()->bloom_zeros)) {
        tusk_bloom_shift();
    }
    return (__u32)lowest;
}
