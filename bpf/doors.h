// Whether a packet of an untracked flow gets the flow into the table.
//
// The flow hash takes whole flows of any size, for the distribution. The Bloom stages take every
// elephant, however low the rates are. The coin gives each packet a known chance, for sums.
#pragma once

#include "bpf/bloom.h"
#include "bpf/brake.h"

struct tusk_pass {
    __u32 rate;  // less one
    __u16 door;
    __u16 bloom_level;
};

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

TUSK_INLINE bool wins_coin(__u32 toss, __u64 rate, __u32 segments, struct tusk_pass* pass) {
    if (TUSK_LIKELY(toss >= rate * segments)) {
        return false;
    }
    pass->rate = segments == 1 ? (__u32)(rate - 1) : (__u32)tusk_chance_of_any(rate, segments);
    return toss <= pass->rate;
}

TUSK_INLINE struct tusk_pass try_doors(__u8* arena, struct tusk_lane* lane, __u64 cpu, __u64 hash,
                                       __u32 segments) {
    struct tusk_control* control = control_of(arena);
    const __u32 brake = tusk_brake(settings(), TUSK_READ_ONCE(control->occupied));
    const __u64 open_flow_rate = TUSK_READ_ONCE(control->flow_rate);
    const __u64 flow_rate = tusk_braked(open_flow_rate, brake);
    if (tusk_flow_rank(hash) < flow_rate) {
        return (struct tusk_pass){(__u32)(flow_rate - 1), TUSK_DOOR_FLOW_HASH, 0};
    }

    struct tusk_pass pass = {0, TUSK_DOOR_SHUT, 0};
    if (settings()->bloom_stages) {
        const __u32 threshold =
            brake ? TUSK_BLOOM_MAX_LEVEL : TUSK_READ_ONCE(control->bloom_threshold);
        pass.bloom_level = (__u16)bloom_count(bloom_of(arena, cpu), hash, segments, threshold);
        if (pass.bloom_level + segments >= threshold) {
            pass.door = TUSK_DOOR_BLOOM;
            return pass;
        }
    }

    const __u32 toss = next_random(lane);
    const __u64 open_coin_rate = TUSK_READ_ONCE(control->coin_rate);
    if (wins_coin(toss, tusk_braked(open_coin_rate, brake), segments, &pass)) {
        pass.door = TUSK_DOOR_COIN;
    } else if (brake && settings()->features & TUSK_COUNTS_BRAKING &&
               (tusk_flow_rank(hash) < open_flow_rate || toss < open_coin_rate * segments)) {
        add_to(&lane->braked, 1);
    }
    return pass;
}
