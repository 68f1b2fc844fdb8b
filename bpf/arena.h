// Finding things in the arena. Without CAP_PERFMON the verifier wants every index bounded by
// arithmetic, never by a comparison, and bounded alike on every path.
#pragma once

#include "bpf/hash.h"
#include "bpf/port.h"
#include "bpf/state.h"

TUSK_INLINE struct tusk_control* control_of(void) {
    return (struct tusk_control*)arena();
}

TUSK_INLINE __u64 current_cpu_index(void) {
    return current_cpu() & settings()->layout.cpu_mask;
}

TUSK_INLINE bool is_preemptible(void) {
    return settings()->features & TUSK_PREEMPTIBLE;
}

// The source's id, in its place in a key's head.
TUSK_INLINE __u32 source_bits(__u64 cpu) {
    return settings()->source_bits | (__u32)chosen_source(cpu) << TUSK_HEAD_SOURCE_SHIFT;
}

TUSK_INLINE struct tusk_lane* lane_of(__u64 cpu) {
    const struct tusk_layout* layout = &settings()->layout;
    const __u64 lanes = layout->lanes + chosen_source(cpu) * layout->source_size;
    return (struct tusk_lane*)(arena() + (lanes + cpu * sizeof(struct tusk_lane)));
}

TUSK_INLINE struct tusk_bloom* bloom_of(__u64 cpu) {
    const struct tusk_layout* layout = &settings()->layout;
    const __u64 offset = layout->blooms + tusk_times_setting(cpu, layout->bloom_size);
    return (struct tusk_bloom*)(arena() + offset);
}

TUSK_INLINE __u64 bucket_index(__u32 probe) {
    return tusk_scale(probe, settings()->layout.bucket_count);
}

TUSK_INLINE struct tusk_bucket* bucket_at(__u64 index) {
    const __u64 offset = settings()->layout.buckets + index * sizeof(struct tusk_bucket);
    return (struct tusk_bucket*)(arena() + offset);
}

TUSK_INLINE __u64 cell_offset(__u64 slot, tusk_width width) {
    const struct tusk_layout* layout = &settings()->layout;
    const __u64 narrow = layout->narrow_cells + slot * TUSK_NARROW_CELL;
    if (__builtin_constant_p(width)) {
        return width ? layout->wide_cells + slot * TUSK_WIDE_CELL : narrow;
    }
    __u64 on_to_wide =
        layout->wide_cells - layout->narrow_cells + slot * (TUSK_WIDE_CELL - TUSK_NARROW_CELL);
    TUSK_OPAQUE(on_to_wide);
    return narrow + (on_to_wide & width);
}

TUSK_INLINE void* cell_at(__u64 slot, tusk_width width) {
    __u8* cell = arena() + cell_offset(slot, width);
    TUSK_OPAQUE(cell);  // or the two families share this addition, with bounds that differ
    return cell;
}

TUSK_INLINE struct tusk_entry* entry_at(__u64 slot, tusk_width width) {
    return cell_at(slot, width);
}

TUSK_INLINE struct tusk_admission* admission_at(__u64 slot, tusk_width width) {
    return cell_at(slot, ~width);
}

// For a counter with one writer, which the daemon reads while it runs.
// NOLINTNEXTLINE(readability-non-const-parameter): it is written, through a volatile
TUSK_INLINE void add_alone(__u64* counter, __u64 amount) {
    TUSK_WRITE_ONCE(*counter, *counter + amount);
}

// For a counter of this CPU's.
TUSK_INLINE void add_to(__u64* counter, __u64 amount) {
    if (is_preemptible()) {
        __sync_fetch_and_add(counter, amount);
    } else {
        add_alone(counter, amount);
    }
}

// A linear congruential generator for each lane: a tenth of the cost of bpf_get_prandom_u32.
TUSK_INLINE __u32 next_random(struct tusk_lane* lane) {
    lane->random = lane->random * 0xd1342543de82ef95ULL + 1;
    return (__u32)(lane->random >> 32);
}
