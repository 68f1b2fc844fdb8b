// Finding things in the arena. Without CAP_PERFMON the verifier wants every index bounded by
// arithmetic, never by a comparison, and bounded alike on every path.
#pragma once

#include "bpf/hash.h"
#include "bpf/port.h"
#include "bpf/state.h"

TUSK_INLINE struct tusk_control* control_of(__u8* arena) {
    return (struct tusk_control*)arena;
}

TUSK_INLINE __u64 current_cpu_index(void) {
    return current_cpu() & settings()->layout.cpu_mask;
}

TUSK_INLINE struct tusk_lane* lane_of(__u8* arena, __u64 cpu) {
    return (struct tusk_lane*)(arena + (settings()->layout.lanes + cpu * sizeof(struct tusk_lane)));
}

TUSK_INLINE struct tusk_bloom* bloom_of(__u8* arena, __u64 cpu) {
    const struct tusk_layout* layout = &settings()->layout;
    const __u64 offset = layout->blooms + tusk_times_setting(cpu, layout->bloom_size);
    return (struct tusk_bloom*)(arena + offset);
}

TUSK_INLINE __u64 bucket_index(__u32 probe) {
    return tusk_scale(probe, settings()->layout.bucket_count);
}

TUSK_INLINE struct tusk_bucket* bucket_at(__u8* arena, __u64 index) {
    const __u64 offset = settings()->layout.buckets + index * sizeof(struct tusk_bucket);
    return (struct tusk_bucket*)(arena + offset);
}

TUSK_INLINE struct tusk_entry* entry_at(__u8* arena, __u64 slot) {
    const __u64 offset = settings()->layout.entries + slot * sizeof(struct tusk_entry);
    return (struct tusk_entry*)(arena + offset);
}

TUSK_INLINE struct tusk_admission* admission_at(__u8* arena, __u64 slot) {
    const __u64 offset = settings()->layout.admissions + slot * sizeof(struct tusk_admission);
    return (struct tusk_admission*)(arena + offset);
}

// For a counter with one writer, which the daemon reads while it runs.
// NOLINTNEXTLINE(readability-non-const-parameter): it is written, through a volatile
TUSK_INLINE void add_to(__u64* counter, __u64 amount) {
    TUSK_WRITE_ONCE(*counter, *counter + amount);
}

// A linear congruential generator for each lane: a tenth of the cost of bpf_get_prandom_u32.
TUSK_INLINE __u32 next_random(struct tusk_lane* lane) {
    lane->random = lane->random * 0xd1342543de82ef95ULL + 1;
    return (__u32)(lane->random >> 32);
}

// The verifier does not follow a value's range through a byte swap. Two of them make it forget
// what it learnt on the way here, so that the mask that follows bounds the value alike each time.
TUSK_INLINE __u64 forget_range(__u64 value) {
#ifdef __bpf__
    value = __builtin_bswap64(value);
    TUSK_OPAQUE(value);
    value = __builtin_bswap64(value);
    TUSK_OPAQUE(value);
#endif
    return value;
}
