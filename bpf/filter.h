// Runs the compiled --filter on a key.
#pragma once

#include "bpf/filter_program.h"
#include "bpf/locate.h"
#include "bpf/wire.h"

// All ones if bit `index` of `bits` is set.
TUSK_INLINE __u64 spread_bit(__u64 bits, int index) {
    __u64 spread = -(bits >> index & 1);
    TUSK_OPAQUE(spread);
    return spread;
}

// The key is on the stack, which may not be indexed by a variable without CAP_PERFMON.
TUSK_INLINE __u64 key_word(const struct tusk_key* key, __u32 index) {
    if (index == 0) {
        return key->head;
    }
    const __u64 chosen = 1U << (index & 7);
    return (key->address[0] & spread_bit(chosen, 1)) | (key->address[1] & spread_bit(chosen, 2)) |
           (key->address[2] & spread_bit(chosen, 3)) | (key->address[3] & spread_bit(chosen, 4));
}

enum { TESTS_PER_CALL = 8 };

// Returns the next test, or the verdict. The program is in the shared state, where the verifier
// cannot see it; otherwise it would walk every path through the expression.
TUSK_FUNCTION tusk_run_tests(const struct tusk_key* key, __u32 first) {
    if (!key) {
        return TUSK_FILTER_REJECT;
    }
    const struct tusk_filter_test* tests =
        (const struct tusk_filter_test*)(shared_state() + settings()->offsets.filter);
    __u64 next = first & 0xff;
    TUSK_UNROLL
    for (int steps = 0; steps < TESTS_PER_CALL; steps++) {
        const struct tusk_filter_test* test = &tests[next];
        const __u64 value = key_word(key, test->word) & test->mask;
        __u64 if_passed = test->if_passed;
        __u64 if_failed = test->if_failed;
        TUSK_OPAQUE(if_passed);
        TUSK_OPAQUE(if_failed);
        next = value - test->low <= test->span ? if_passed : if_failed;
        if (next >= TUSK_FILTER_REJECT) {
            break;
        }
    }
    return (int)next;
}

TUSK_INLINE bool filter_accepts(const struct tusk_key* key) {
    __u32 next = 0;
    TUSK_UNROLL
    for (int steps = 0; steps < TUSK_FILTER_TESTS; steps += TESTS_PER_CALL) {
        next = (__u32)tusk_run_tests(key, next);
        if (next >= TUSK_FILTER_REJECT) {
            break;
        }
    }
    return next == TUSK_FILTER_ACCEPT;
}

// For a key that is still in its frame. A function, so that the copy is not on its caller's stack.
TUSK_FUNCTION tusk_accepts_words(__u64 head, __u64 first, __u64 second, __u64 third, __u64 fourth) {
    const struct tusk_key key = {head, {first, second, third, fourth}};
    return filter_accepts(&key);
}

TUSK_INLINE bool filter_accepts_view(const struct tusk_key_view* key) {
    const __u64 head = tusk_head_of(key);
    const __u8* at = key->addresses;
    return key->is_ipv6 ? tusk_accepts_words(head, raw_64(at), raw_64(at + 8), raw_64(at + 16),
                                             raw_64(at + 24))
                        : tusk_accepts_words(head, raw_64(at), 0, 0, 0);
}
