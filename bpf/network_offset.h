// Where tc's packet has its network header. In front of it may be whatever the kernel takes for a
// link header: an xfrm device's old Ethernet header, multipoint GRE's outer headers, or nothing.
//
// The kernel tells tc what is at the network header, but not where that is. So this looks for it.
#pragma once

#include "bpf/port.h"

#include <bpf/bpf_helpers.h>

enum { LONGEST_LINK_HEADER = 128 };

TUSK_FUNCTION tusk_has_words_at(struct __sk_buff* frame, __u32 offset, __u64 first, __u64 second) {
    __u64 words[2] = {0};
    return bpf_skb_load_bytes(frame, offset, words, sizeof words) == 0 && words[0] == first &&
           words[1] == second;
}

// 0 if it cannot be found.
TUSK_FUNCTION tusk_network_offset(struct __sk_buff* frame) {
    __u64 words[2] = {0};
    if (bpf_skb_load_bytes_relative(frame, 0, words, sizeof words, BPF_HDR_START_NET) != 0) {
        return 0;
    }
    TUSK_UNROLL
    for (int offset = 0; offset <= LONGEST_LINK_HEADER; offset += 2) {
        if (tusk_has_words_at(frame, offset, words[0], words[1])) {
            return offset;
        }
    }
    return 0;
}
