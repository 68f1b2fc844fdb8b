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

// All ones if the value is negative. Levels are random, so a branch on them would often be
// mispredicted, and BPF has no conditional move.
TUSK_INLINE __s64 sign_of(__s64 value) {
    __s64 sign = value >> 63;
    TUSK_OPAQUE(sign);
    return sign;
}

TUSK_INLINE __s64 at_least_zero(__s64 value) {
    return value & ~sign_of(value);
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
TUSK_INLINE __u32 bloom_count(struct tusk_bloom* bloom, __u32 stages, __u64 hash, __u32 segments,
                              __u32 cap) {
    const __u32 stage_counters = settings()->layout.stage_counters;
    const __u64 epoch = bloom->epoch;
    __u16* counters[TUSK_BLOOM_MAX_STAGES];
    __s64 lowest = 0;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        // With fewer stages in use, the rest are the first one again, and change nothing.
        const __u64 used = (__u32)stage < stages ? stage : 0;
        const __u64 index = tusk_scale(tusk_stage_position(hash, (int)used), stage_counters);
        counters[stage] = &counters_of(bloom)[used * stage_counters + index];
        const __s64 height = (__s16)(*counters[stage] - epoch);
        lowest = stage == 0 ? height : lowest + ((height - lowest) & sign_of(height - lowest));
    }
    lowest = at_least_zero(lowest);

    // The min-rule: no counter rises above what the flow itself can account for.
    const __s64 target = lowest + segments < cap ? lowest + segments : cap;
    __s64 raised = 0;
    TUSK_UNROLL
    for (int stage = 0; stage < TUSK_BLOOM_MAX_STAGES; stage++) {
        const __u64 counter = TUSK_READ_ONCE(*counters[stage]);
        const __s64 shortfall = (__s16)(counter - epoch) - target;
        const __s64 rises = sign_of(shortfall);
        *counters[stage] = (__u16)(counter - (shortfall & rises));
        raised -= rises;
        TUSK_OPAQUE(raised);  // a whole word, in case it is spilled: see TUSK_FUNCTION
        if (segments > 1) {
            *census_at(bloom, level_of((__u16)counter, epoch) + epoch) += (__u32)rises;
        }
    }
    if (segments == 1) {  // then all that rose came from one level
        *census_at(bloom, lowest + epoch) -= (__u32)raised;
    }
    *census_at(bloom, target + epoch) += (__u32)raised;
    if (TUSK_UNLIKELY(*census_at(bloom, epoch) <= settings()->bloom_zeros)) {
        tusk_bloom_shift();
    }
    return (__u32)lowest;
}

TUSK_FUNCTION tusk_bloom_count(__u64 hash, __u32 segments, __u32 cap) {
    __u8* arena = find_arena();
    if (!arena) {
        return 0;
    }
    return (int)bloom_count(bloom_of(arena, current_cpu_index()), settings()->bloom_stages, hash,
                            segments, cap);
}
