// A key as hashing and comparing read it. The daemon includes this too.
#pragma once

#include "bpf/state.h"
#include "bpf/unaligned.h"

// The addresses stay where they are, in a packet or a tusk_key. Reading them twice is
// cheaper than keeping them: BPF has ten registers.
struct tusk_key_view {
    __u32 kind;   // the head's low half: protocol, flags and source
    __u32 ports;  // and its high half
    const __u8* addresses;
    __u32 tunnel_id;
    tusk_width width;
    bool is_ipv6;
    bool has_tunnel;
};

TUSK_INLINE tusk_width tusk_width_of(const struct tusk_key* key) {
    __s64 negative_if_wide = -(__s64)(key->head & TUSK_HEAD_WIDE);
    TUSK_OPAQUE(negative_if_wide);
    return tusk_forget_range((__u64)(negative_if_wide >> 63));
}

TUSK_INLINE __u64 tusk_head_of(const struct tusk_key_view* key) {
    return (__u64)key->ports << 32 | key->kind;
}

TUSK_INLINE struct tusk_key_view tusk_view_of(const struct tusk_key* key, __u32 tunnel_id) {
    const struct tusk_key_view view = {(__u32)key->head,
                                       (__u32)(key->head >> 32),
                                       (const __u8*)key->address,
                                       tunnel_id,
                                       tusk_width_of(key),
                                       (key->head & TUSK_HEAD_IPV6) != 0,
                                       (key->head >> TUSK_HEAD_TUNNEL_SHIFT & 7) != 0};
    return view;
}
