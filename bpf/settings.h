// What is fixed before the datapath starts. In the kernel it is read-only data, so the verifier
// removes the code of every feature that is off.
#pragma once

#include "bpf/key.h"
#include "bpf/tap_types.h"

// All state lives in one block of memory: see state.h. These are byte offsets and counts in it.
struct tusk_offsets {
    __u32 cpu_mask;
    __u32 percpu;       // of this program's source, or of the first if it serves all
    __u32 source_size;  // of one source's counters on all CPUs
    __u32 source_count;
    __u32 hints;
    __u32 unreadable;  // for each source, the packets whose headers the tracepoint could not reach
    __u32 snapshots;   // one for each CPU
    __u32 snapshot_size;
    __u32 filter;
    __u32 bloom;
    __u32 bloom_lines;
    __u32 cells;
    __u32 cell_lines;
    __u32 used_groups;  // a bit for each group of buckets, set while any of their slots is in use
    __u32 group_shift;  // a bucket's index, shifted by this, is its group's
    __u32 buckets;
    __u64 bucket_count;
    __u64 entries;
    __u64 details;
};

// When the datapath slows its own admissions, by how much of the table or the cells is in use.
struct tusk_throttle {
    __u32 from;
    __u32 scale;  // 2^24 / (how many more lead to the hardest throttling)
};

struct tusk_secret {
    __u32 addend[2 * (TUSK_KEY_WORDS + 1)];
};

enum {
    TUSK_WITH_FILTER = 1 << 0,
    TUSK_WITH_GROUPING = 1 << 1,
    TUSK_WITH_INNER = 1 << 2,
    TUSK_WITH_TAPS = 1 << 3,
    TUSK_WITH_SKIPPING = 1 << 4,      // 1-in-N packet sampling
    TUSK_WITHOUT_ETHERNET = 1 << 5,   // a layer-3 device
    TUSK_READS_CAPTURE = 1 << 6,      // where aggregates are not marked
    TUSK_COUNTS_THROTTLING = 1 << 7,  // the method's rates are fixed, so throttling refuses flows
    TUSK_PREEMPTIBLE = 1 << 8,        // PREEMPT_RT: two runs on one CPU may interleave
    TUSK_SEES_DECRYPTED = 1 << 9,     // see ipsec.h
    TUSK_WEIGHS_BYTES = 1 << 10,      // see rates.h
    TUSK_NEEDS_SLOW_PATH = TUSK_WITH_GROUPING | TUSK_WITH_INNER | TUSK_WITH_TAPS | TUSK_PREEMPTIBLE,
};

struct tusk_settings {
    __u32 features;
    __u32 source_bits;  // the source's id, in its place in a key's head
    struct tusk_offsets offsets;
    struct tusk_secret secret;

    __u64 widest_flow_rate;  // these two out of TUSK_CERTAIN
    __u64 widest_coin_rate;  // for each unit of tusk_stake
    struct tusk_throttle table_throttle;
    struct tusk_throttle cell_throttle;
    __u32 bloom_stages;
    __u32 bloom_batch;

    struct tusk_gaps skipping;
    __u64 ipv4_mask;  // what grouping keeps of a key
    struct tusk_key key_mask;
    struct tusk_tap_settings taps;
    __u64 network_cookie;  // the tracepoint sees every network namespace, and watches this one
};
