// Whether a packet of an untracked flow gets the flow into the table.
//
// The flow hash takes whole flows of any size, for the distribution. The Bloom stages take every
// elephant, however low the rates are. The coin gives each packet a known chance, for sums.
#pragma once

#include "bpf/bloom.h"
#include "bpf/brake.h"

// What lets a flow in: 0 if all doors are shut.
typedef __u64 tusk_pass;
enum { NOT_AS_USUAL = 0xff };  // no door has this number

// `rate` is less one.
TUSK_INLINE tusk_pass make_pass(enum tusk_door door, __u32 bloom_level, __u64 rate) {
    return door | bloom_level << 8 | rate << 32;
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

TUSK_INLINE tusk_pass try_doors(struct tusk_lane* lane, struct tusk_bloom* bloom, __u64 hash,
                                __u32 segments, __u32 brake, bool is_usual) {
    const struct tusk_control* control = control_of();
    const __u64 flow_rate =
        tusk_braked(TUSK_READ_ONCE(control->flow_rate), control->widest_flow_rate, brake);
    if (tusk_flow_rank(hash) < flow_rate) {
        return make_pass(TUSK_DOOR_FLOW_HASH, 0, flow_rate - 1);
    }

    __u32 level = 0;
    if (is_usual || settings()->bloom_stages) {
        const __u32 threshold =
            brake ? TUSK_BLOOM_MAX_LEVEL : TUSK_READ_ONCE(control->bloom_threshold);
        level = is_usual ? bloom_count(bloom, TUSK_BLOOM_MAX_STAGES, hash, 1, threshold)
                         : bloom_shift_and_count(bloom, hash, segments, threshold);
        if (level + segments >= threshold) {
            return make_pass(level < threshold ? TUSK_DOOR_BLOOM : TUSK_DOOR_BLOOM_AGAIN, level, 0);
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

TUSK_FUNCTION_OF(tusk_pass) tusk_try_doors(__u64 hash, __u32 segments) {
    const __u32 brake = tusk_brake(settings(), TUSK_READ_ONCE(control_of()->occupied));
    const __u64 cpu = current_cpu_index();
    return try_doors(lane_of(cpu), bloom_of(cpu), hash, segments, brake, false);
}

// The usual case, compiled on its own: a single packet, all the stages, no brake and no shift.
TUSK_FUNCTION_OF(tusk_pass) tusk_try_doors_as_usual(__u64 hash, __u64 cpu) {
    cpu &= settings()->layout.cpu_mask;
    struct tusk_bloom* bloom = bloom_of(cpu);
    if (TUSK_UNLIKELY(settings()->bloom_stages != TUSK_BLOOM_MAX_STAGES ||
                      TUSK_READ_ONCE(control_of()->occupied) >= settings()->brake_from ||
                      is_shift_due(bloom))) {
        return NOT_AS_USUAL;
    }
    return try_doors(lane_of(cpu), bloom, hash, 1, 0, true);
}

// The one does not call the other, because the stack has no room for both.
TUSK_INLINE tusk_pass try_doors_for_one(__u64 hash, __u64 cpu) {
    const tusk_pass pass = tusk_try_doors_as_usual(hash, cpu);
    return TUSK_LIKELY(pass != NOT_AS_USUAL) ? pass : tusk_try_doors(hash, 1);
}
