// The half of port.h that all programs in the kernel have in common.
#pragma once

#include "bpf/port.h"

#include <bpf/bpf_helpers.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

// The loader fills this in and freezes it. As a constant, the compiler would fold in the zeros.
struct tusk_settings tusk_settings SEC(".rodata");

// The loader swaps in maps of the right size, which all programs share.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, sizeof(__u64));
    __uint(max_entries, 1);
} tusk_state SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
} tusk_taps SEC(".maps");

TUSK_INLINE const struct tusk_settings* settings(void) {
    return &tusk_settings;
}

// The loader turns this mention of the map into the address of its one value, which saves the
// lookup. Volatile, because naming it again is cheaper than keeping it in a register.
TUSK_INLINE __u8* shared_state(void) {
    __u8* value;
    __asm__ volatile("%0 = tusk_state ll" : "=r"(value));
    return value;
}

TUSK_INLINE __u32 current_cpu(void) {
    return bpf_get_smp_processor_id();
}

TUSK_INLINE __u64 frame_time(tusk_frame* frame) {
    (void)frame;
    return bpf_ktime_get_boot_ns();
}

TUSK_INLINE void* ring_reserve(__u32 size) {
    return bpf_ringbuf_reserve(&tusk_taps, size, 0);
}

// The daemon looks often enough, and a wake-up would cost more than the packet.
TUSK_INLINE void ring_submit(void* record) {
    bpf_ringbuf_submit(record, BPF_RB_NO_WAKEUP);
}
