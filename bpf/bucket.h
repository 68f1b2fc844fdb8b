// Searching a bucket's fifteen tags at once. The daemon includes this too.
#pragma once

#include "bpf/state.h"

#define TUSK_EACH_FIELD 0x0001000100010001ULL
#define TUSK_EACH_TOP_BIT 0x8000800080008000ULL

// The words as of one moment each, since other CPUs and the daemon change them.
TUSK_INLINE struct tusk_bucket tusk_read_bucket(const struct tusk_bucket* shared) {
    const struct tusk_bucket bucket = {{
        TUSK_READ_ONCE(shared->word[0]),
        TUSK_READ_ONCE(shared->word[1]),
        TUSK_READ_ONCE(shared->word[2]),
        TUSK_READ_ONCE(shared->word[3]),
    }};
    return bucket;
}

// Gathers the top bit of field i at bit 4 * i + 3.
TUSK_INLINE __u64 tusk_gather(__u64 word_0, __u64 word_1, __u64 word_2, __u64 word_3) {
    return (word_0 & TUSK_EACH_TOP_BIT) >> 12 | (word_1 & TUSK_EACH_TOP_BIT) >> 8 |
           (word_2 & TUSK_EACH_TOP_BIT) >> 4 | (word_3 & TUSK_EACH_TOP_BIT);
}

// A set of the fields that equal `tag`. No field uses its top bit, so that bit survives the
// subtraction exactly where the difference is 0.
TUSK_INLINE __u64 tusk_bucket_matches(const struct tusk_bucket* bucket, __u64 tag) {
    const __u64 tags = tag * TUSK_EACH_FIELD;
    return tusk_gather(
        TUSK_EACH_TOP_BIT - (bucket->word[0] ^ tags), TUSK_EACH_TOP_BIT - (bucket->word[1] ^ tags),
        TUSK_EACH_TOP_BIT - (bucket->word[2] ^ tags), TUSK_EACH_TOP_BIT - (bucket->word[3] ^ tags));
}

// BPF cannot count trailing zeros, but a multiplication can shift a table of them into place.
TUSK_INLINE __u64 tusk_first_match(__u64 matches) {
    return ((matches & -matches) >> 3) * 0x0123456789abcdefULL >> 60;
}

TUSK_INLINE bool tusk_was_passed(const struct tusk_bucket* bucket) {
    return bucket->word[TUSK_PASSED_WORD] >> TUSK_PASSED_SHIFT != 0;
}

TUSK_INLINE __u64 tusk_tag_word(__u64 way) {
    return way % 4;
}

TUSK_INLINE __u64 tusk_tag_shift(__u64 way) {
    return 16 * (way / 4);
}

TUSK_INLINE bool tusk_entry_has_key(const struct tusk_entry* entry, const struct tusk_key* key) {
    if (entry->key.head != key->head || entry->key.address[0] != key->address[0]) {
        return false;
    }
    return !(key->head & TUSK_HEAD_IPV6) ||
           (entry->key.address[1] == key->address[1] && entry->key.address[2] == key->address[2] &&
            entry->key.address[3] == key->address[3]);
}
