// The contents of the arena, which the datapath and the daemon share.
//
//   control | IPsec's counts | lanes | the tracepoint's hints, counts and snapshots |
//   filter program | Bloom filters | buckets | narrow cells | wide cells
//
// Counters only grow; the daemon subtracts what it has seen.
#pragma once

#include "bpf/key.h"
#include "bpf/tap_types.h"

// A probability, out of this.
#define TUSK_CERTAIN (1ULL << 32)

// At the start of the arena. The daemon sets how wide the three doors into the table are.
struct tusk_control {
    __u64 flow_rate;
    __u64 coin_rate;
    __u32 bloom_threshold;
    __u32 unused;
    __u64 occupied;  // slots that are not free
    __u64 widest_flow_rate;
    __u64 widest_coin_rate;
    __u64 padding[2];
};
static_assert(sizeof(struct tusk_control) == 64, "one cache line");

// Behind the control, for all sources together: see ipsec.h.
struct tusk_ipsec {
    __u64 encrypted;  // packets that arrived
    __u64 decrypted;  // those of them that are no longer awaited
    __u64 padding[6];
};
static_assert(sizeof(struct tusk_ipsec) == 64, "one cache line");

// One CPU's totals for one source. Only that CPU writes them.
struct tusk_lane {
    __u64 tracked_packets;
    __u64 tracked_bytes;
    __u64 untracked_packets;
    __u64 untracked_bytes;
    __u64 random;
    union {
        __u64 countdown;   // to the next 1-in-N sample
        __u64 last_found;  // for other methods: a flow's hash, with its way as the last four bits
    };
    __u32 largest_ip;  // a longer TCP packet is an aggregate that the hook did not announce
    __u32 unused;
    __u64 braked;  // admissions that the brake turned away

    __u64 no_room;  // admissions that found no free slot
    __u64 non_ip;
    __u64 malformed;
    __u64 filtered;
    struct tusk_tap_lane taps;
};
static_assert(sizeof(struct tusk_lane) == 128, "two cache lines, the first for every packet");

// Hints spare the tracepoint most lookups in its map of watched devices. A device has the hint at
// its index, modulo their number. If it alone is watched there, that is its index above its source.
enum { TUSK_HINTS = 64, TUSK_NO_DEVICE = 0, TUSK_SEVERAL_DEVICES = 1, TUSK_HINT_INDEX_SHIFT = 32 };

// What the tracepoint has copied of the packet that this CPU is sending. The layout may leave room
// for more bytes behind it.
struct tusk_snapshot {
    __u64 data;  // the kernel's address of the first `available` bytes
    __u32 available;
    __u32 length;
    __u32 source;
    __u32 was_cut;  // the parser wanted bytes that the packet has, but that are not available
    __u16 protocol;
    __u16 segment_size;
    __u16 segments;
    __u16 copied;
    __u8 bytes[160];  // as far as the plain parsers look
};
static_assert(sizeof(struct tusk_snapshot) % 64 == 0, "whole cache lines");

enum { TUSK_BLOOM_MAX_STAGES = 3, TUSK_BLOOM_MAX_LEVEL = 255, TUSK_BLOOM_MAX_COUNTERS = 1 << 19 };

// One CPU's Bloom stages. Their 16-bit counters follow it, stage after stage.
struct tusk_bloom {
    __u64 epoch;  // shifts so far
    __u32 scrub_position;
    __u32 is_in_use;  // kept only where a run can be preempted
    __u32 padding[12];
    __u32 census[TUSK_BLOOM_MAX_LEVEL + 1];  // counters at each level, at (level + epoch) % 256
};
static_assert(sizeof(struct tusk_bloom) % 64 == 0, "whole cache lines");

// Sixteen 16-bit fields, four to a word from the low end. Fourteen are the tags of slots. The last
// two are about the flows that passed this bucket because it was full: 24 bits in which each sets
// two by its hash, so that few lookups of other flows need to search on, and their count mod 256.
struct tusk_bucket {
    __u64 word[4];
};

enum {
    TUSK_BUCKET_SLOTS = 14,
    TUSK_PASSERS_WORD = 3,
    TUSK_PASSER_BITS_SHIFT = 32,
    TUSK_PASSER_COUNT_SHIFT = 56,
    TUSK_MAX_PROBES = 32,
    TUSK_TAG_FREE = 0,
    TUSK_TAG_BUSY = 1,       // being filled by a CPU or retired by the daemon: no lookup finds it
    TUSK_TAG_WIDE = 0x2000,  // a flag on a live or retired slot: its entry is in the wide cell
    TUSK_TAG_LIVE = 0x4000,  // with thirteen bits of the hash
};

// All of a flow that most packets touch. The CPU that admitted it counts here without atomics.
//
// Waiting for this memory is the largest part of a packet's cost, so a flow with a narrow key has
// only the first half, and takes half the cache. Each slot has a narrow cell and a wide one: the
// entry is in the one that fits it, and the admission is in the other.
struct tusk_entry {
    __u64 tally;  // the packets, above the number of that CPU
    __u64 bytes;
    struct tusk_key key;
    __u32 tunnel_id;
    __u32 padding;
};

enum { TUSK_NARROW_CELL = 32, TUSK_WIDE_CELL = 64, TUSK_CPU_BITS = 13 };
enum { TUSK_NO_CPU = (1 << TUSK_CPU_BITS) - 1 };  // owns the entries that all must count atomically
static_assert(sizeof(struct tusk_entry) == TUSK_WIDE_CELL, "one cache line");
static_assert(__builtin_offsetof(struct tusk_entry, key.address[1]) == TUSK_NARROW_CELL, "or half");

enum tusk_door {
    TUSK_DOOR_SHUT,
    TUSK_DOOR_FLOW_HASH,
    TUSK_DOOR_BLOOM,
    TUSK_DOOR_BLOOM_AGAIN,  // its counters were at the threshold already, as from an earlier stay
    TUSK_DOOR_COIN,
};

// How a flow got in, whether it is closing, and what other CPUs have counted for it.
struct tusk_admission {
    __u64 foreign_packets;
    __u64 foreign_bytes;
    // For the flow hash, its rate at the time. For the coin, this packet's chance. Both less one,
    // so that certainty fits.
    __u32 rate;
    __u32 first_bytes;
    __u16 first_packets;
    __u8 door;
    __u8 bloom_level;  // before this packet
    __u8 probes;       // full buckets passed
    __u8 closing;      // FIN or RST, and no SYN since
    __u8 padding[2];
};
static_assert(sizeof(struct tusk_admission) == TUSK_NARROW_CELL, "fits either cell");
