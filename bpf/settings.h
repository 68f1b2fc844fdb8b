// What is fixed before the datapath starts. In the kernel it is read-only data, so the verifier
// removes the code of every feature that is off.
#pragma once

#include "bpf/key.h"
#include "bpf/tap_types.h"

// All state lives in one block of memory, the arena. These are byte offsets and counts in it.
struct tusk_layout {
    __u32 cpu_mask;
    __u32 lanes;  // one for each CPU: of this program's source, or of the first if it serves all
    __u32 source_size;  // of one source's lanes
    __u32 source_count;
    __u32 hints;
    __u32 unreadable;  // for each source, the packets whose headers the tracepoint could not reach
    __u32 snapshots;   // one for each CPU
    __u32 snapshot_size;
    __u32 filter;
    __u32 blooms;  // one for each CPU
    __u32 bloom_size;
    __u32 stage_counters;
    __u32 buckets;
    __u32 bucket_count;
    __u64 narrow_cells;
    __u64 wide_cells;
};

struct tusk_secret {
    __u32 addend[2 * (TUSK_KEY_WORDS + 1)];
};

enum {
    TUSK_WITH_FILTER = 1 << 0,
    TUSK_WITH_GROUPING = 1 << 1,
    TUSK_WITH_INNER = 1 << 2,
    TUSK_WITH_TAPS = 1 << 3,
    TUSK_WITH_SKIPPING = 1 << 4,     // 1-in-N packet sampling
    TUSK_WITHOUT_ETHERNET = 1 << 5,  // a layer-3 device
    TUSK_TRUSTS_IP_LENGTH = 1 << 6,  // captures may understate a frame's length
    TUSK_COUNTS_BRAKING = 1 << 7,    // the method's rates are fixed, so braking refuses flows
    TUSK_PREEMPTIBLE = 1 << 8,       // PREEMPT_RT: two runs on one CPU may interleave
    TUSK_SEES_DECRYPTED = 1 << 9,    // see ipsec.h
    TUSK_HAS_KFUNCS = 1 << 10,       // the tracepoint may call those in snapshot.h
    TUSK_NEEDS_FULL_WAY =
        TUSK_WITH_FILTER | TUSK_WITH_GROUPING | TUSK_WITH_INNER | TUSK_WITH_TAPS | TUSK_PREEMPTIBLE,
};

struct tusk_settings {
    __u32 features;
    __u32 source_bits;  // the source's id, in its place in a key's head
    struct tusk_layout layout;
    struct tusk_secret secret;

    __u32 brake_from;   // flows in the table
    __u32 brake_scale;  // 2^24 / (flows from there to the hardest braking)
    __u32 bloom_stages;
    __u32 bloom_zeros;  // the stages shift once no more than this many counters are zero

    struct tusk_gaps skipping;
    __u64 ipv4_mask;  // what grouping keeps of a key
    struct tusk_key key_mask;
    struct tusk_tap_settings taps;
    __u64 network_cookie;  // the tracepoint sees every network namespace, and watches this one
};
