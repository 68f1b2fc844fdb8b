// The memory that the datapath and the daemon share.
//
//   control | IPsec's counts | overload | per-CPU counters | the tracepoint's hints, counts and
//   snapshots | filter program | Bloom stages | cells | used groups | buckets | entries | details
//
// Counters only grow; the daemon subtracts what it has seen.
#pragma once

#include "bpf/slot.h"
#include "bpf/tap_types.h"

// What every packet of an untracked flow reads. The daemon sets all up to `occupied`.
struct tusk_control {
    __u16 flow_step;  // this and the next: see rates.h
    __u16 coin_step;
    __u32 cell_step;        // what a new cell records as its rate, or TUSK_NO_CELLS
    __u32 bloom_threshold;  // a weight
    __u32 bloom_grain;      // a power of two: see bloom.h
    __u64 flow_rate;        // these two: the rates of those steps, to turn most packets away early
    __u64 coin_rate;
    __u64 occupied;     // slots that are not free
    __u64 bloom_epoch;  // shifts so far
    __u64 cells_used;
    __u64 largest_packet;  // of any untracked flow, where weights leave bytes out
};
static_assert(sizeof(struct tusk_control) == 64, "one cache line");

enum { TUSK_NO_CELLS = 256 };  // the flow-hash sample is kept in the table

// Behind the control, for all sources together: see ipsec.h.
struct tusk_ipsec {
    __u64 encrypted;  // packets that arrived
    __u64 decrypted;  // those of them that are no longer awaited
    __u64 padding[6];
};
static_assert(sizeof(struct tusk_ipsec) == 64, "one cache line");

// What any CPU adds to once flows no longer fit.
struct tusk_overload {
    __u64 bloom_batches;    // see bloom.h
    __u64 unplaced_weight;  // of the packets whose admission found no free slot
    __u64 padding[6];
};
static_assert(sizeof(struct tusk_overload) == 64, "one cache line");

// One CPU's counters for one source. Only that CPU writes them.
struct tusk_percpu {
    __u64 tracked_packets;
    __u64 tracked_bytes;
    __u64 untracked_packets;
    __u64 untracked_bytes;
    __u64 random;
    union {
        __u64 countdown;   // to the next 1-in-N sample
        __u64 last_found;  // for other methods: a flow's hash, with its way as the last four bits
    };
    __u32 largest_ip;    // a longer TCP packet is an aggregate that the hook did not announce
    __u16 bloom_raised;  // towards the next batch
    __u16 cpu;           // its own number, which spares the fast path a register
    __u64 throttled;     // admissions that the throttle turned away

    __u64 no_room;  // admissions that found no free slot
    __u64 non_ip;
    __u64 malformed;
    __u64 filtered;
    struct tusk_tap_percpu taps;
};
static_assert(sizeof(struct tusk_percpu) == 128, "two cache lines, the first for every packet");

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

enum {
    TUSK_BLOOM_MAX_STAGES = 3,
    TUSK_BLOOM_MAX_PACKETS = 255,  // the highest threshold
    TUSK_BLOOM_LINE_COUNTERS = 32,
    TUSK_BATCHES_PER_SHIFT = 64,
};

struct tusk_bloom_line {
    __u16 counter[TUSK_BLOOM_LINE_COUNTERS];
};
static_assert(sizeof(struct tusk_bloom_line) == 64, "one cache line");
