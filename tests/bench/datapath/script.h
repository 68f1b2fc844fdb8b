// What the driver program writes into each packet.
#pragma once

#include "bpf/types.h"

enum { SCRIPT_PACKETS = 1 << 22, SCRIPT_RUNNERS = 2 };

// In network order. For IPv6, the addresses' last four bytes.
struct script_line {
    __u32 src;
    __u32 dst;
    __u16 sport;
    __u16 dport;
};

// One for each thread that drives packets.
struct script_runner {
    __u64 position;
    __u32 src_at;
    __u32 dst_at;
    __u32 ports_at;
    __u32 dst_per_lap;  // added to the destination, so that a flood's flows never come back
    __u32 dst_offset;   // so that two runners can have separate flows
    __u32 padding[9];
};
static_assert(sizeof(struct script_runner) == 64, "a cache line each");
