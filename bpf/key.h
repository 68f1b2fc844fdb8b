// The flow key as the datapath holds it: five words, so that hashing and comparing stay short.
#pragma once

#include "bpf/types.h"

// Fields of the head word. Ports are in host order, so that a filter can test their range.
enum {
    TUSK_HEAD_PROTO_SHIFT = 0,
    TUSK_HEAD_IPV6 = 1 << 8,
    TUSK_HEAD_FRAGMENT = 1 << 9,
    TUSK_HEAD_TUNNEL_SHIFT = 10,  // three bits
    TUSK_HEAD_SOURCE_SHIFT = 16,  // this and the ports: sixteen bits each
    TUSK_HEAD_DPORT_SHIFT = 32,
    TUSK_HEAD_SPORT_SHIFT = 48,
};

// A key with any of these bits is wide: it needs more than its head and first address word.
enum { TUSK_HEAD_WIDE = TUSK_HEAD_IPV6 | 7 << TUSK_HEAD_TUNNEL_SHIFT };

// A mask, so that it can choose without a branch.
typedef __u64 tusk_width;
#define TUSK_NARROW 0ULL
#define TUSK_WIDE (~0ULL)

enum tusk_tunnel {
    TUSK_TUNNEL_NONE,
    TUSK_TUNNEL_VXLAN,
    TUSK_TUNNEL_GENEVE,
    TUSK_TUNNEL_GRE,
    TUSK_TUNNEL_ERSPAN,
    TUSK_TUNNEL_IPIP,
    TUSK_TUNNEL_GTPU,
    TUSK_TUNNEL_TZSP,  // the last that three bits hold
};

enum { TUSK_KEY_WORDS = 5 };

// `address` is the source and then the destination, byte for byte as in the IP header. IPv4 fills
// only the first word, and the others are never read.
struct tusk_key {
    __u64 head;
    __u64 address[4];
};
static_assert(sizeof(struct tusk_key) == 8 * TUSK_KEY_WORDS, "no padding");
