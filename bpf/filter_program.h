// A compiled --filter: tests on the words of a tusk_key, each naming the test to run next.
#pragma once

#include "bpf/key.h"

enum {
    TUSK_FILTER_TESTS = 254,  // at most; the two numbers after the last test are the verdicts
    TUSK_FILTER_REJECT = 254,
    TUSK_FILTER_ACCEPT = 255,
};

// Passes if (word & mask) - low <= span, unsigned. The program starts at test 0 and jumps only
// forward. Word 0 is the head.
struct tusk_filter_test {
    __u64 mask;
    __u64 low;
    __u64 span;
    __u8 word;
    __u8 if_passed;
    __u8 if_failed;
    __u8 padding[5];
};
static_assert(sizeof(struct tusk_filter_test) == 32, "no implicit padding");
