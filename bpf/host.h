// The datapath as a library, for captures, the socket hook, sanitizers and fuzzers.
#pragma once

#include "bpf/settings.h"

#ifdef __cplusplus
extern "C" {
#endif

struct tusk_host_frame {
    const __u8* data;
    __u64 time;
    __u32 available;
    __u32 length;
    __u16 protocol;
    __u16 segment_size;
};

// Records of the taps, each behind its size as a __u64. The daemon empties it by zeroing `used`.
struct tusk_host_ring {
    __u64* words;
    __u32 capacity;
    __u32 used;
};

// What a kernel program gets from its maps.
struct tusk_host {
    struct tusk_settings settings;
    __u8* state;
    struct tusk_host_ring* ring;
    __u32 cpu;  // whose counters to use; still, only one thread may run the datapath
};

void tusk_host_observe(const struct tusk_host* host, const struct tusk_host_frame* frame);

#ifdef __cplusplus
}
#endif
