// Searching a bucket's fourteen tags at once. The daemon includes this too.
#pragma once

#include "bpf/hash.h"

#define TUSK_EACH_FIELD 0x0001000100010001ULL
#define TUSK_EACH_TOP_BIT 0x8000800080008000ULL

// Sets of slots have one bit in each four: the top bits of the fields, word after word.
#define TUSK_EVERY_SLOT 0x0888088888888888ULL

TUSK_INLINE __u64 tusk_gather(__u64 gathered, __u64 top_bits) {
    return gathered >> 4 | top_bits;
}

// The slots that have `tag`. With a field's top bit set first, subtracting 1 clears it exactly
// where the rest is 0, and never borrows from the next field.
TUSK_INLINE __u64 tusk_bucket_matches(const struct tusk_bucket* bucket, __u64 tag) {
    __u64 ones = TUSK_EACH_FIELD;
    __u64 top_bits = TUSK_EACH_TOP_BIT;
    TUSK_OPAQUE(ones);  // or each use becomes a 64-bit constant of its own
    TUSK_OPAQUE(top_bits);
    const __u64 tags = tag * ones | top_bits;
    __u64 others = 0;
    TUSK_UNROLL
    for (int i = 0; i < 4; i++) {
        others = tusk_gather(others, ((TUSK_READ_ONCE(bucket->word[i]) ^ tags) - ones) & top_bits);
        __asm__ volatile("" : "+r"(others));  // word by word, or all four are loaded and spilled
    }
    __u64 matches = ~others & TUSK_EVERY_SLOT;
    TUSK_OPAQUE(matches);
    return matches;
}

// BPF cannot count trailing zeros, but a multiplication can shift a table of them into place.
TUSK_INLINE __u64 tusk_first_match(__u64 matches) {
    return ((matches & -matches) >> 3) * 0x048c159d26ae37bfULL >> 60;
}

TUSK_INLINE __u64 tusk_passer_bit(__u64 hash) {
    return 1ULL << (TUSK_PASSER_BITS_SHIFT + (hash >> 14 & 15));
}

TUSK_INLINE bool tusk_may_have_passed(const struct tusk_bucket* bucket, __u64 hash) {
    return (TUSK_READ_ONCE(bucket->word[TUSK_PASSERS_WORD]) & tusk_passer_bit(hash)) != 0;
}

TUSK_INLINE __u64 tusk_tag_word(__u64 way) {
    return way / 4;
}

TUSK_INLINE __u64 tusk_tag_shift(__u64 way) {
    return 16 * (way % 4);
}

TUSK_INLINE __u32 tusk_address_difference(const struct tusk_entry* entry, const __u8* addresses,
                                          int index) {
    return ((const tusk_unaligned_32*)entry->key.address)[index] ^
           tusk_address_word(addresses, index);
}

TUSK_INLINE bool tusk_entry_has_key(const struct tusk_entry* entry,
                                    const struct tusk_key_view* key) {
    __u32 difference = tusk_address_difference(entry, key->addresses, 0) |
                       tusk_address_difference(entry, key->addresses, 1);
    if (key->is_ipv6) {
        TUSK_UNROLL
        for (int index = 2; index < 8; index++) {
            difference |= tusk_address_difference(entry, key->addresses, index);
        }
    }
    return difference == 0 && entry->key.head == key->head &&
           (!key->has_tunnel || entry->tunnel_id == key->tunnel_id);
}
