// Searching a bucket's fourteen tags at once. The daemon includes this too.
#pragma once

#include "bpf/hash.h"

#define TUSK_EACH_FIELD 0x0001000100010001ULL

// Makes a set of slots from the top bits of a word's fields. The four words' sets interleave.
TUSK_INLINE __u64 tusk_slot_set(int word, __u64 fields, __u64 ones) {
    __u64 top_bits = (word == TUSK_OVERFLOW_WORD ? (__u32)fields : fields) >> 15 & ones;
    return top_bits << 4 * word;
}

// The slots that have `tag`: only their fields turn negative. One that lends to such a field may
// too, if it differs in just the last bit, but it is never the first match.
TUSK_INLINE __u64 tusk_bucket_matches(const struct tusk_bucket* bucket, __u64 tag) {
    __u64 ones = TUSK_EACH_FIELD;
    TUSK_OPAQUE(ones);  // or each use becomes a 64-bit constant of its own
    const __u64 tags = tag * ones;
    __u64 matches = 0;
    TUSK_UNROLL
    for (int i = 3; i >= 0; i--) {
        matches |= tusk_slot_set(i, (TUSK_READ_ONCE(bucket->word[i]) ^ tags) - ones, ones);
        TUSK_AFRESH(matches);  // word by word, or all four are loaded and spilled
    }
    return matches;
}

// BPF cannot count trailing zeros, but a multiplication can shift a table of them into place.
TUSK_INLINE __u64 tusk_first_match(__u64 matches) {
    return (matches & -matches) * 0x048c159d26ae37bfULL >> 60;
}

// One bit of sixteen, and one of the eight above them.
TUSK_INLINE __u64 tusk_overflow_bits(__u64 hash) {
    return (__u64)(1U << (hash >> 14 & 15) | 0x10000U << (hash >> 11 & 7))
           << TUSK_OVERFLOW_BITS_SHIFT;
}

TUSK_INLINE bool tusk_may_have_passed(const struct tusk_bucket* bucket, __u64 hash) {
    return (~TUSK_READ_ONCE(bucket->word[TUSK_OVERFLOW_WORD]) & tusk_overflow_bits(hash)) == 0;
}

TUSK_INLINE __u64 tusk_tag_word(__u64 way) {
    return way / 4;
}

TUSK_INLINE __u64 tusk_tag_shift(__u64 way) {
    return 16 * (way % 4);
}

TUSK_INLINE __u16 tusk_tag_in(__u64 word, __u64 way) {
    return (__u16)(word >> tusk_tag_shift(way));
}
