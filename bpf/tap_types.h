// Taps copy facts about single packets to the daemon, through one ring.
#pragma once

#include "bpf/gaps.h"
#include "bpf/trajectory_types.h"

struct tusk_tap_settings {
    struct tusk_gaps packet_samples;  // all zero: off
    struct tusk_trajectory_settings trajectory;
};

// The taps' part of a tusk_percpu.
struct tusk_tap_percpu {
    __u64 sample_countdown;
    __u64 samples_lost;
    __u64 observations_lost;
    __u64 packets_skipped;  // by trajectory sampling
};

enum tusk_tap_kind { TUSK_TAP_PACKET_SAMPLE, TUSK_TAP_OBSERVATION };

// Every record starts with this.
struct tusk_tap_head {
    __u16 kind;
    __u16 source;
};

enum { TUSK_SAMPLE_HEADER_BYTES = 128 };

// A packet, or a whole aggregate, of which the daemon makes the sampled segments.
struct tusk_packet_sample {
    struct tusk_tap_head head;
    __u32 frame_length;
    __u32 bytes;         // IP bytes, over all segments
    __u32 largest_ip;    // what it is cut up to, if there is no segment size
    __u16 segment_size;  // the payload of a full one
    __u16 segments;
    __u16 count;     // how many of them were sampled
    __u16 protocol;  // what `header` starts with
    __u16 network;   // where its outermost IP header is
    __u16 header_length;
    __u8 header[TUSK_SAMPLE_HEADER_BYTES];
};
static_assert(sizeof(struct tusk_packet_sample) == 28 + TUSK_SAMPLE_HEADER_BYTES, "no padding");

// One packet, or one segment of an aggregate, that trajectory sampling chose.
struct tusk_observation {
    struct tusk_tap_head head;
    __u32 bytes;
    __u64 time;
    __u64 label;
    struct tusk_key key;
    __u32 ttl;
    __u32 was_cut;  // by a capture, within the bytes that are hashed
};
static_assert(sizeof(struct tusk_observation) == 72, "no implicit padding");
