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
// Counts nothing. Returns whether the frame is an IP packet.
bool tusk_host_read_key(const struct tusk_host* host, const struct tusk_host_frame* frame,
                        struct tusk_key* key);

// What the parser finds in a frame, for telling a user why it was not counted as they expect.
struct tusk_findings {
    __u32 verdict;       // a tusk_verdict, which does not yet hold `ip_end` against the frame
    __u32 ip_end;        // where the outermost IP packet says that it ends
    __u16 last_type;     // the last EtherType, or TUSK_LLC; 0 if there is none
    __u8 is_too_long;    // for a length field, and of a kind that BIG TCP never makes
    __u8 may_be_tunnel;  // by its protocol and port
    __u8 tunnel;         // a tusk_tunnel, if there is IP inside
};

struct tusk_findings tusk_host_inspect(const struct tusk_host_frame* frame);

// Finds the frame's IP packet and those tunnelled in it, at most `most`. Returns how many.
struct tusk_layer;
__u32 tusk_host_find_layers(const struct tusk_host_frame* frame, struct tusk_layer* layers,
                            __u32 most);

#ifdef __cplusplus
}
#endif
