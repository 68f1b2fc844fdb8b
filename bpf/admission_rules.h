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
TUSK_INLINE __u64 chance_of_any(__u64 rate, __u64 segments) {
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

// Where the stake is packets, each has its own toss.
TUSK_INLINE bool wins_coin(__u64 toss, __u64 rate, __u64 stake) {
    return TUSK_UNLIKELY(toss < rate * stake) && (settings()->features & TUSK_WEIGHS_BYTES ||
                                                  stake == 1 || toss < chance_of_any(rate, stake));
}

// The methods whose rates are fixed report each packet that only the throttle kept out.
TUSK_INLINE void count_refusal(void) {
    add_to(&percpu_of(current_cpu_index())->throttled, 1);
}

// The third rule.
TUSK_FUNCTION_OF(tusk_admission) tusk_try_coin(__u64 toss, __u64 stake, __u64 bloom_level) {
    const struct tusk_control* control = control_of();
    const __u32 step =
        tusk_throttled(TUSK_READ_ONCE(control->coin_step), &settings()->table_throttle,
                       TUSK_READ_ONCE(control->occupied));
    if (wins_coin(toss, tusk_rate_at(settings()->widest_coin_rate, step), stake)) {
        return make_admission(TUSK_RULE_COIN, step, bloom_level);
    }
    if (settings()->features & TUSK_COUNTS_THROTTLING && step != 0 &&
        !settings()->widest_flow_rate) {
        count_refusal();
    }
    return 0;
}

// The second rule, and then the third.
TUSK_INLINE tusk_admission try_stages_and_coin(__u64 hash, __u64 weight, __u64 stake,
                                               struct tusk_percpu* percpu, __u64 stages,
                                               __u64 threshold) {
    const __u64 random = next_random(percpu);
    const __u64 grain = TUSK_READ_ONCE(control_of()->bloom_grain);
    __u64 level = 0;
    if (stages && (random >> 24 & (grain - 1)) < weight) {
        const __u64 counted = tusk_greater(weight, grain);
        const struct tusk_rise rise = raise_counters(hash, stages, counted, threshold);
        level = rise.level;
        pace_shifts(percpu, (__u32)rise.raised);
        if (TUSK_UNLIKELY(level + counted >= threshold)) {
            return make_admission(TUSK_RULE_BLOOM, level >= threshold, level);
        }
    } else if (stages) {
        level = TUSK_UNKNOWN_LEVEL;
    }
    const __u64 toss = random >> 32;
    return TUSK_UNLIKELY(toss < TUSK_READ_ONCE(control_of()->coin_rate) * stake)
               ? tusk_try_coin(toss, stake, level)
               : 0;
}

TUSK_INLINE bool is_table_throttled(void) {
    return TUSK_READ_ONCE(control_of()->occupied) >= settings()->table_throttle.from;
}

TUSK_INLINE bool may_be_sampled(__u64 hash) {
    return tusk_flow_rank(hash) < TUSK_READ_ONCE(control_of()->flow_rate);
}

TUSK_INLINE __u64 bloom_threshold(void) {
    return is_table_throttled() ? TUSK_BLOOM_MAX_PACKETS * tusk_packet_weight(settings())
                                : TUSK_READ_ONCE(control_of()->bloom_threshold);
}

// The threshold is an argument, or the verifier would walk the stages once for each of its cases.
TUSK_FUNCTION tusk_try_later_rules(__u64 hash, __u64 traffic, __u64 threshold) {
    return (int)try_stages_and_coin(
        hash, weight_of(traffic), tusk_stake(settings(), traffic >> 32, (__u32)traffic),
        percpu_of(current_cpu_index()), settings()->bloom_stages, threshold);
}

// The first rule, for a flow whose rank the daemon's rate lets in. It gives an admission, or
// TUSK_ALSO_IN_CELL alone if a cell took the packet, or 0 if the throttle left the flow out.
TUSK_INLINE tusk_admission try_flow_hash(__u64 hash, __u64 traffic, __u64 tcp_flags) {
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
               : make_admission(TUSK_RULE_FLOW_HASH, step, TUSK_UNKNOWN_LEVEL);
}

// Bounds on bytes need this where the weight says nothing of them.
TUSK_INLINE void note_packet_size(__u64 traffic) {
    __u64* largest = &control_of()->largest_packet;
    const __u64 packets = traffic >> 32;
    if (TUSK_UNLIKELY((__u32)traffic > TUSK_READ_ONCE(*largest) * packets)) {
        TUSK_WRITE_ONCE(*largest, ((__u32)traffic + packets - 1) / packets);
    }
}

TUSK_FUNCTION_OF(tusk_admission) tusk_try_rules(__u64 hash, __u64 traffic, __u64 tcp_flags) {
    if (!(settings()->features & TUSK_WEIGHS_BYTES)) {
        note_packet_size(traffic);
    }
    const tusk_admission by_hash =
        may_be_sampled(hash) ? try_flow_hash(hash, traffic, tcp_flags) : 0;
    if (by_hash & TUSK_RULE_MASK) {
        return by_hash;
    }
    const tusk_admission admission =
        (tusk_admission)tusk_try_later_rules(hash, traffic, bloom_threshold());
    if (!admission && settings()->features & TUSK_COUNTS_THROTTLING && may_be_sampled(hash)) {
        count_refusal();
    }
    return admission ? admission | by_hash : 0;
}

// The usual case, compiled on its own: the default method, one packet of a flow that the flow hash
// leaves out, and no throttle.
enum { NOT_AS_USUAL = TUSK_ALSO_IN_CELL };

TUSK_FUNCTION_OF(tusk_admission) tusk_try_usual_rules(__u64 hash, __u64 bytes, __u64 cpu) {
    if (TUSK_UNLIKELY(may_be_sampled(hash) || is_table_throttled())) {
        return NOT_AS_USUAL;
    }
    return try_stages_and_coin(hash, tusk_weight_with_bytes(1, bytes), bytes,
                               percpu_of(cpu & settings()->offsets.cpu_mask), TUSK_BLOOM_MAX_STAGES,
                               TUSK_READ_ONCE(control_of()->bloom_threshold));
}

TUSK_INLINE bool has_usual_rules(void) {
    return settings()->features & TUSK_WEIGHS_BYTES &&
           settings()->bloom_stages == TUSK_BLOOM_MAX_STAGES;
}
