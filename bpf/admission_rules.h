// Whether a packet of an untracked flow gets the flow into the table.
//
// The flow hash takes whole flows of any size, for the distribution. The Bloom stages take every
// elephant, however low the rates are. The coin gives each packet a known chance, for sums.
#pragma once

#include "bpf/bloom.h"
#include "bpf/flow_sample.h"
#include "bpf/rates.h"

// Why a flow gets in: its tusk_rule, that rule's step, and its Bloom level. 0 if it stays out.
typedef __u32 tusk_admission;

TUSK_INLINE tusk_admission make_admission(__u32 rule, __u32 step, __u64 bloom_level) {
    return rule | step << 8 | (__u32)bloom_level << 16;
}

TUSK_INLINE void record_admission(tusk_admission admission, struct tusk_details* details) {
    details->rule = admission & (TUSK_RULE_MASK | TUSK_ALSO_IN_CELL);
    details->step = (__u8)(admission >> 8);
    details->bloom_level = (__u16)(admission >> 16);
}

// The packets above 32 bits of bytes: BPF passes only five arguments.
TUSK_INLINE __u64 traffic_of(const struct tusk_packet* packet) {
    return (__u64)packet->segments << 32 | packet->bytes;
}

TUSK_INLINE __u64 weight_of(__u64 traffic) {
    return tusk_weight(settings(), traffic >> 32, (__u32)traffic);
}

// The chance that any of an aggregate's segments wins the coin: 1 - (1 - p)^segments.
TUSK_FUNCTION_OF(__u64) tusk_chance_of_any(__u64 rate, __u64 segments) {
    __u64 all_lose = TUSK_CERTAIN;
    __u64 power = TUSK_CERTAIN - rate;
    TUSK_UNROLL
    for (int bit = 0; bit < 16; bit++) {
        __u64 takes_part = segments >> bit & 1;
        TUSK_OPAQUE(takes_part);
        all_lose -= takes_part * (all_lose - (all_lose * power >> 32));
        power = power * power >> 32;
    }
    return TUSK_CERTAIN - all_lose;
}

// Where weights are packets, each has its own toss. Otherwise the chance grows with the weight.
TUSK_INLINE bool wins_coin(__u64 toss, __u64 rate, __u64 weight) {
    return TUSK_UNLIKELY(toss < rate * weight) &&
           (settings()->features & TUSK_WEIGHS_BYTES || weight == 1 ||
            toss < tusk_chance_of_any(rate, weight));
}

// The second and third rule. `is_throttled` is a constant, so that the usual case is compiled on
// its own.
TUSK_INLINE tusk_admission try_stages_and_coin(__u64 hash, __u64 weight, __u64 cpu,
                                               bool is_throttled) {
    const struct tusk_control* control = control_of();
    __u64 level = 0;
    if (settings()->bloom_stages) {
        const __u64 threshold = is_throttled
                                    ? TUSK_BLOOM_MAX_PACKETS * tusk_packet_weight(settings())
                                    : TUSK_READ_ONCE(control->bloom_threshold);
        const struct tusk_rise rise = raise_counters(hash, weight, threshold);
        level = rise.level;
        pace_shifts(percpu_of(cpu), (__u32)rise.raised);
        if (TUSK_UNLIKELY(level + weight >= threshold)) {
            return make_admission(TUSK_RULE_BLOOM, level >= threshold, level);
        }
    }
    const __u64 toss = next_random(percpu_of(cpu));
    const __u32 set_step = TUSK_READ_ONCE(control->coin_step);
    const __u32 step = is_throttled ? tusk_throttled(set_step, &settings()->table_throttle,
                                                     TUSK_READ_ONCE(control->occupied))
                                    : set_step;
    if (wins_coin(toss, tusk_rate_at(settings()->widest_coin_rate, step), weight)) {
        return make_admission(TUSK_RULE_COIN, step, level);
    }
    if (is_throttled && settings()->features & TUSK_COUNTS_THROTTLING &&
        (tusk_flow_rank(hash) < settings()->widest_flow_rate ||
         toss < settings()->widest_coin_rate * weight)) {
        add_to(&percpu_of(cpu)->throttled, 1);
    }
    return 0;
}

TUSK_FUNCTION_OF(tusk_admission) tusk_try_throttled(__u64 hash, __u64 weight) {
    return try_stages_and_coin(hash, weight, current_cpu_index(), true);
}

// The first rule, for a flow whose rank the daemon's rate lets in. It gives an admission, or
// TUSK_ALSO_IN_CELL alone if a cell took the packet, or 0 if the throttle left the flow out.
TUSK_FUNCTION_OF(tusk_admission) tusk_try_flow_hash(__u64 hash, __u64 traffic, __u64 tcp_flags) {
    const struct tusk_control* control = control_of();
    const bool has_cells =
        settings()->offsets.cell_lines && TUSK_READ_ONCE(control->cell_step) != TUSK_NO_CELLS;
    __u32 step = TUSK_READ_ONCE(control->flow_step);
    step =
        has_cells
            ? tusk_throttled(step, &settings()->cell_throttle, TUSK_READ_ONCE(control->cells_used))
            : tusk_throttled(step, &settings()->table_throttle, TUSK_READ_ONCE(control->occupied));
    if (tusk_flow_rank(hash) >= tusk_rate_at(settings()->widest_flow_rate, step)) {
        return 0;
    }
    return has_cells && tusk_count_in_cell(hash, traffic, tcp_flags)
               ? TUSK_ALSO_IN_CELL
               : make_admission(TUSK_RULE_FLOW_HASH, step, 0);
}

// Bounds on bytes need this where the weight says nothing of them.
TUSK_INLINE void note_packet_size(__u64 traffic) {
    __u64* largest = &control_of()->largest_packet;
    const __u64 packets = traffic >> 32;
    if (TUSK_UNLIKELY((__u32)traffic > TUSK_READ_ONCE(*largest) * packets)) {
        TUSK_WRITE_ONCE(*largest, ((__u32)traffic + packets - 1) / packets);
    }
}

TUSK_FUNCTION_OF(tusk_admission)
tusk_try_rules(__u64 hash, __u64 traffic, __u64 tcp_flags, __u64 cpu) {
    if (!(settings()->features & TUSK_WEIGHS_BYTES)) {
        note_packet_size(traffic);
    }
    tusk_admission by_hash = 0;
    if (tusk_flow_rank(hash) <
        tusk_rate_at(settings()->widest_flow_rate, TUSK_READ_ONCE(control_of()->flow_step))) {
        by_hash = tusk_try_flow_hash(hash, traffic, tcp_flags);
        if (by_hash & TUSK_RULE_MASK) {
            return by_hash;
        }
    }
    const tusk_admission admission =
        TUSK_UNLIKELY(TUSK_READ_ONCE(control_of()->occupied) >= settings()->table_throttle.from)
            ? tusk_try_throttled(hash, weight_of(traffic))
            : try_stages_and_coin(hash, weight_of(traffic), cpu & settings()->offsets.cpu_mask,
                                  false);
    return admission ? admission | by_hash : 0;
}
