// What lets one header serve BPF, C and C++.
#pragma once

#ifdef __bpf__
#include "vmlinux/vmlinux.h"
#else
#include <linux/types.h>
#endif

#ifndef __cplusplus
#include <stdbool.h>
#define static_assert _Static_assert
#endif

#define TUSK_INLINE static inline __attribute__((always_inline))
#define TUSK_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define TUSK_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
