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

#ifdef __bpf__
// For every loop. Without CAP_PERFMON the verifier also follows mispredicted branches, and on
// those no loop ever ends. So loop bodies are short, or a call.
#define TUSK_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__clang__)
#define TUSK_UNROLL
#else
// Enough for the words of the trajectory hash.
#define TUSK_UNROLL _Pragma("GCC unroll 18")
#endif

// Whether the processor keeps loads in order, and stores too. For BPF, only the build can tell. The
// host's datapath has one thread, to which they always seem in order.
#if defined(__bpf__) && !defined(TUSK_STRONGLY_ORDERED)
#define TUSK_KEEPS_ORDER false
#else
#define TUSK_KEEPS_ORDER true
#endif

// Hides what the compiler knows of a value. That keeps a mask that only the verifier needs, and
// arithmetic that would otherwise become a branch.
#define TUSK_OPAQUE(variable) __asm__("" : "+r"(variable))

// Makes the compiler derive anew whatever follows from a value, instead of keeping earlier results
// on the stack, where each store gets a barrier without CAP_PERFMON.
#define TUSK_AFRESH(variable) __asm__ volatile("" : "+r"(variable))

// For memory that another CPU or the daemon uses at the same time.
#define TUSK_READ_ONCE(place) (*(const volatile __typeof__(place)*)&(place))
#define TUSK_WRITE_ONCE(place, value) (*(volatile __typeof__(place)*)&(place) = (value))

// BPF has no barrier but this one: an atomic operation whose result is used.
#define TUSK_ADD_IN_ORDER(counter, amount)                                \
    do {                                                                  \
        __u64 before_adding = __sync_fetch_and_add(&(counter), (amount)); \
        if (!TUSK_KEEPS_ORDER) {                                          \
            __asm__ volatile("" : "+r"(before_adding));                   \
        }                                                                 \
    } while (0)

// BPF has no conditional move, and a branch on random values would often be mispredicted. These are
// for values below 2^63.
TUSK_INLINE __u64 tusk_negative_part(__u64 difference) {
    TUSK_OPAQUE(difference);
    __s64 if_negative = (__s64)difference >> 63;
    TUSK_OPAQUE(if_negative);
    return difference & (__u64)if_negative;
}

TUSK_INLINE __u64 tusk_lesser(__u64 a, __u64 b) {
    return b + tusk_negative_part(a - b);
}

TUSK_INLINE __u64 tusk_greater(__u64 a, __u64 b) {
    return a - tusk_negative_part(a - b);
}

// The highest set bit of a value that is not 0 goes to bit 31. Returns by how many places.
TUSK_INLINE __u64 tusk_normalise(__u64* value) {
    __u64 places = 0;
    TUSK_UNROLL
    for (int width = 16; width > 0; width /= 2) {
        __u64 is_small = ((*value >> (32 - width)) - 1) >> 63;
        TUSK_OPAQUE(is_small);
        *value <<= is_small * width;
        places += is_small * width;
    }
    return places;
}

// Linux 6.1's verifier keeps a product's range only if the constant is the right-hand operand,
// and the compiler would feel free to swap them.
TUSK_INLINE __u64 tusk_times_setting(__u64 value, __u64 setting) {
#ifdef __bpf__
    __asm__("%0 *= %1" : "+r"(value) : "r"(setting));
    return value;
#else
    return value * setting;
#endif
}

// The verifier does not follow a value's range through a byte swap. Two of them make it forget
// what it learnt on the way here, so that the mask that follows bounds the value alike each time.
TUSK_INLINE __u64 tusk_forget_range(__u64 value) {
#ifdef __bpf__
    value = __builtin_bswap64(value);
    TUSK_OPAQUE(value);
    value = __builtin_bswap64(value);
    TUSK_OPAQUE(value);
#endif
    return value;
}
