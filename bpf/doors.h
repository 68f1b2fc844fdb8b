// Whether a packet of an untracked flow gets the flow into the table.
//
// The flow hash takes whole flows of any size, for the distribution. The Bloom stages take every
// elephant, however low the rates are. The coin gives each packet a known chance, for sums.
#pragma once

#include "bpf/bloom.h"
#include "bpf/brake.h"

// What lets a flow in, in one word so that it needs no memory: 0 if all doors are shut.
typedef __u64 tusk_pass;

// `rate` is less one.
TUSK_INLINE tusk_pass make_pass(enum tusk_door door, __u32 bloom_level, __u32 rate) {
    return door | bloom_level << 8 | (__u64)rate << 32;
}

TUSK_INLINE void read_pass(tusk_pass pass, struct tusk_admission* admission) {
    admission->door = (__u8)pass;
    admission->bloom_level = (__u8)(pass >> 8);
    admission->rate = (__u32)(pass >> 32);
}

// The chance that any of an aggregate's segments wins the coin, less one: 1 - (1 - p)^segments.
TUSK_FUNCTION tusk_chance_of_any(__u64 rate, __u32 segments) {
    __u64 all_lose = TUSK_CERTAIN;
    __u64 power = TUSK_CERTAIN - rate;
    TUSK_UNROLL
    for (int bit = 0; bit < 16; bit++) {
        __u64 takes_part = segments >> bit & 1;
        TUSK_OPAQUE(takes_part);
        all_lose -= takes_part * (all_lose - (all_lose * power >> 32));
        power = power * power >> 32;
    }
    return (int)(TUSK_CERTAIN - all_lose - 1);
}

TUSK_INLINE tusk_pass try_doors(__u8* arena, struct tusk_lane* lane, __u64 cpu, __u64 hash,
                                __u32 segments, __u32 brake, __u32 stages) {
    const struct tusk_control* control = control_of(arena);
    const __u64 flow_rate =
        tusk_braked(TUSK_READ_ONCE(control->flow_rate), control->widest_flow_rate, brake);
    if (tusk_flow_rank(hash) < flow_rate) {
        return make_pass(TUSK_DOOR_FLOW_HASH, 0, (__u32)(flow_rate - 1));
    }

    __u32 level = 0;
    if (stages) {
        const __u32 threshold =
            brake ? TUSK_BLOOM_MAX_LEVEL : TUSK_READ_ONCE(control->bloom_threshold);
        level = bloom_count(bloom_of(arena, cpu), stages, hash, segments, threshold);
        if (level + segments >= threshold) {
            return make_pass(TUSK_DOOR_BLOOM, level, 0);
        }
    }

    const __u32 toss = next_random(lane);
    const __u64 coin_rate =
        tusk_braked(TUSK_READ_ONCE(control->coin_rate), control->widest_coin_rate, brake);
    if (TUSK_UNLIKELY(toss < coin_rate * segments)) {
        const __u32 chance =
            segments == 1 ? (__u32)(coin_rate - 1) : (__u32)tusk_chance_of_any(coin_rate, segments);
        if (toss <= chance) {
            return make_pass(TUSK_DOOR_COIN, level, chance);
        }
    }
    if (brake && settings()->features & TUSK_COUNTS_BRAKING &&
        (tusk_flow_rank(hash) < control->flow_rate || toss < control->coin_rate * segments)) {
        add_to(&lane->braked, 1);
    }
    return 0;
}

TUSK_SUBROUTINE tusk_pass try_doors_for_any(__u8* arena, struct tusk_lane* lane, __u64 cpu,
                                            __u64 hash, __u32 segments) {
    const __u32 brake = tusk_brake(settings(), TUSK_READ_ONCE(control_of(arena)->occupied));
    return try_doors(arena, lane, cpu, hash, segments, brake, settings()->bloom_stages);
}

// The usual case, compiled on its own: a single packet, no brake, and all the stages.
TUSK_SUBROUTINE tusk_pass try_doors_for_one(__u8* arena, struct tusk_lane* lane, __u64 cpu,
                                            __u64 hash) {
    return try_doors(arena, lane, cpu, hash, 1, 0, TUSK_BLOOM_MAX_STAGES);
}

TUSK_INLINE tusk_pass ask_for_pass(__u8* arena, struct tusk_lane* lane, __u64 cpu, __u64 hash,
                                   __u32 segments) {
    if (TUSK_LIKELY(segments == 1 && settings()->bloom_stages == TUSK_BLOOM_MAX_STAGES &&
                    TUSK_READ_ONCE(control_of(arena)->occupied) < settings()->brake_from)) {
        return try_doors_for_one(arena, lane, cpu, hash);
    }
    return try_doors_for_any(arena, lane, cpu, hash, segments);
}
