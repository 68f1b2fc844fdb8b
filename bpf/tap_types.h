// Taps copy facts about single packets to the daemon, through one ring.
#pragma once

#include "bpf/gaps.h"

struct tusk_tap_settings {
    struct tusk_gaps packet_samples;  // all zero: off
};

// The taps' part of a tusk_lane.
struct tusk_tap_lane {
    __u64 sample_countdown;
    __u64 samples_lost;
    __u64 unused[2];
};

enum tusk_tap_kind { TUSK_TAP_PACKET_SAMPLE };

// Every record starts with this.
struct tusk_tap_head {
    __u16 kind;
    __u16 source;
};

enum { TUSK_SAMPLE_HEADER_BYTES = 128 };

struct tusk_packet_sample {
    struct tusk_tap_head head;
    __u32 frame_length;  // of one segment, if the packet is an aggregate
    __u32 count;         // how many of its segments were sampled
    __u16 header_length;
    __u16 has_ethernet;
    __u8 header[TUSK_SAMPLE_HEADER_BYTES];
};
static_assert(sizeof(struct tusk_packet_sample) == 16 + TUSK_SAMPLE_HEADER_BYTES, "no padding");
