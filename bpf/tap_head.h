#pragma once

#include "bpf/port.h"

TUSK_INLINE struct tusk_tap_head tap_head(enum tusk_tap_kind kind) {
    return (struct tusk_tap_head){(__u16)kind,
                                  (__u16)(settings()->source_bits >> TUSK_HEAD_SOURCE_SHIFT)};
}
