#pragma once

#include "bpf/types.h"

// Headers lie at any alignment. For BPF, saying so would turn each load into one per byte.
#ifdef __bpf__
#define TUSK_UNALIGNED __attribute__((may_alias))
#else
#define TUSK_UNALIGNED __attribute__((may_alias, aligned(1)))
#endif
typedef __u16 TUSK_UNALIGNED tusk_unaligned_16;
typedef __u32 TUSK_UNALIGNED tusk_unaligned_32;
typedef __u64 TUSK_UNALIGNED tusk_unaligned_64;
