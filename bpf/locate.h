// Finding things in the shared state. Without CAP_PERFMON the verifier wants every index bounded by
// arithmetic, never by a comparison, and bounded alike on every path.
#pragma once

#include "bpf/hash.h"
#include "bpf/port.h"
#include "bpf/state.h"

TUSK_INLINE struct tusk_control* control_of(void) {
    return (struct tusk_control*)shared_state();
}

TUSK_INLINE struct tusk_overload* overload_of(void) {
    return (struct tusk_overload*)(shared_state() + sizeof(struct tusk_control) +
                                   sizeof(struct tusk_ipsec));
}

TUSK_INLINE __u64 current_cpu_index(void) {
    return current_cpu() & settings()->offsets.cpu_mask;
}

TUSK_INLINE bool is_preemptible(void) {
    return settings()->features & TUSK_PREEMPTIBLE;
}

// The source's id, in its place in a key's head.
TUSK_INLINE __u32 source_bits(__u64 cpu) {
    return settings()->source_bits | (__u32)chosen_source(cpu) << TUSK_HEAD_SOURCE_SHIFT;
}

TUSK_INLINE struct tusk_percpu* percpu_of(__u64 cpu) {
    const struct tusk_offsets* offsets = &settings()->offsets;
    const __u64 percpu = offsets->percpu + chosen_source(cpu) * offsets->source_size;
    return (struct tusk_percpu*)(shared_state() + (percpu + cpu * sizeof(struct tusk_percpu)));
}

TUSK_INLINE struct tusk_bloom_line* bloom_line_of(__u64 hash) {
    const struct tusk_offsets* offsets = &settings()->offsets;
    const __u64 index = tusk_scale((__u32)hash, offsets->bloom_lines);
    return (struct tusk_bloom_line*)(shared_state() +
                                     (offsets->bloom + index * sizeof(struct tusk_bloom_line)));
}

TUSK_INLINE __u64 bucket_index(__u32 probe) {
    return tusk_bucket_index(probe, settings()->offsets.bucket_count);
}

TUSK_INLINE struct tusk_bucket* bucket_at(__u64 index) {
    const __u64 offset = settings()->offsets.buckets + index * sizeof(struct tusk_bucket);
    return (struct tusk_bucket*)(shared_state() + offset);
}

TUSK_INLINE __u64 linked_slot(__u32 link) {
    return tusk_linked_slot(link, settings()->offsets.bucket_count);
}

TUSK_INLINE struct tusk_entry* entry_at(__u64 slot) {
    __u8* entry = shared_state() + (settings()->offsets.entries + slot * sizeof(struct tusk_entry));
    TUSK_OPAQUE(entry);  // or the two families share this addition, with bounds that differ
    return (struct tusk_entry*)entry;
}

TUSK_INLINE struct tusk_addresses* addresses_at(__u32 link) {
    return (struct tusk_addresses*)entry_at(linked_slot(link));
}

TUSK_INLINE struct tusk_details* details_at(__u64 slot) {
    const __u64 offset = settings()->offsets.details + slot * sizeof(struct tusk_details);
    return (struct tusk_details*)(shared_state() + offset);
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

// A linear congruential generator for each CPU: a tenth of the cost of bpf_get_prandom_u32.
// Its lowest bits are not random.
TUSK_INLINE __u64 next_random(struct tusk_percpu* percpu) {
    percpu->random = percpu->random * 0xd1342543de82ef95ULL + 1;
    return percpu->random;
}
