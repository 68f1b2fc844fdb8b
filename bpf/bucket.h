// Searching a bucket's seven tags at once. The daemon includes this too.
#pragma once

#include "bpf/state.h"

#define TUSK_EACH_FIELD 0x0001000100010001ULL

// Bit 8 * i is set if slot i has the tag. The lowest set bit is a true match; a higher one
// may be a tag that differs in its last bit.
TUSK_INLINE __u64 tusk_bucket_matches(__u64 word_0, __u64 word_1, __u64 tag) {
    const __u64 even = word_0 ^ tag * TUSK_EACH_FIELD;
    const __u64 odd = word_1 ^ tag * TUSK_EACH_FIELD;
    const __u64 even_zeros = ((even - TUSK_EACH_FIELD) & ~even) >> 15 & TUSK_EACH_FIELD;
    const __u64 odd_zeros = ((odd - TUSK_EACH_FIELD) & ~odd) >> 15 & TUSK_EACH_FIELD;
    return even_zeros | odd_zeros << 8;
}

// BPF cannot count trailing zeros, but a multiplication can shift a table of them into place.
TUSK_INLINE __u64 tusk_first_match(__u64 matches) {
    return (matches & -matches) * 0x0020406080a0c0e0ULL >> 61;
}

TUSK_INLINE __u64 tusk_tag_shift(__u64 way) {
    return 16 * (way / 2);
}

TUSK_INLINE bool tusk_entry_has_key(const struct tusk_entry* entry, const struct tusk_key* key) {
    if (entry->key.head != key->head || entry->key.address[0] != key->address[0]) {
        return false;
    }
    return !(key->head & TUSK_HEAD_IPV6) ||
           (entry->key.address[1] == key->address[1] && entry->key.address[2] == key->address[2] &&
            entry->key.address[3] == key->address[3]);
}
