#pragma once

#include "bpf/locate.h"

TUSK_INLINE struct tusk_tap_head tap_head(enum tusk_tap_kind kind) {
    const __u32 source = source_bits(current_cpu_index()) >> TUSK_HEAD_SOURCE_SHIFT;
    return (struct tusk_tap_head){(__u16)kind, (__u16)source};
}
