// The flow table: buckets of tags, and for each tag a slot with an entry and its details.
#pragma once

#include "bpf/key.h"

// Sixteen 16-bit fields, four to a word from the low end. Fourteen are the tags of slots. The last
// two are about the flows that overflowed from this bucket: 24 bits in which each sets two by its
// hash, so that few lookups of other flows need to search on, and their count mod 256.
struct tusk_bucket {
    __u64 word[4];
};

enum {
    TUSK_BUCKET_SLOTS = 14,
    TUSK_OVERFLOW_WORD = 3,
    TUSK_OVERFLOW_BITS_SHIFT = 32,
    TUSK_OVERFLOW_COUNT_SHIFT = 56,
    TUSK_MAX_PROBES = 32,
    TUSK_TAG_FREE = 0,
    TUSK_TAG_BUSY = 1,       // being filled, retired, or holding addresses: no lookup finds it
    TUSK_TAG_WIDE = 0x2000,  // a flag on a live slot: its flow's addresses are in another
    TUSK_TAG_LIVE = 0x4000,  // with thirteen bits of the hash
};

// All of a flow that most packets touch. The CPU that admitted it counts here without atomics.
struct tusk_entry {
    __u64 tally;  // the packets, above the number of that CPU
    __u64 bytes;
    __u64 head;
    union {
        __u64 addresses;  // of a narrow key
        struct {
            __u32 link;  // to the slot with a wide key's addresses: a probe, above four bits of way
            __u32 tunnel_id;
        };
    };
};
static_assert(sizeof(struct tusk_entry) == 32, "half a cache line");

// What a wide key's second slot has in place of an entry.
struct tusk_addresses {
    __u64 word[4];
};
static_assert(sizeof(struct tusk_addresses) == sizeof(struct tusk_entry), "in its place");

enum { TUSK_CPU_BITS = 13 };
enum { TUSK_NO_CPU = (1 << TUSK_CPU_BITS) - 1 };  // owns the entries that all must count atomically

enum tusk_rule {
    TUSK_RULE_FLOW_HASH = 1,
    TUSK_RULE_BLOOM,
    TUSK_RULE_COIN,
    TUSK_RULE_MASK = 3,
    TUSK_ALSO_IN_CELL = 4,  // a flag: the flow's cell has counted the admitting packet too
};

enum { TUSK_UNKNOWN_LEVEL = 0xffff };  // the stages were not asked

// What other CPUs have counted for a flow, how it got in, and whether it is closing.
struct tusk_details {
    __u64 shared_bytes;
    __u32 shared_packets;  // the daemon takes the top bit away before it can wrap
    union {
        __u32 first_bytes;
        __u32 began;  // the daemon's, once it has found a flow that no coin admitted
    };
    __u16 first_packets;
    __u16 bloom_level;  // before the first packet
    __u8 step;          // of the rule's rate; for the stages, whether that level was the threshold
    __u8 rule : 3;
    __u8 probes : 5;  // full buckets passed
    __u8 closing;     // FIN or RST, and no SYN since
    union {
        __u8 first_tcp_flags;
        __u8 sample_step;  // the daemon's, once it has found the flow: see SlotState
    };
};
static_assert(sizeof(struct tusk_details) == 24, "no padding");
