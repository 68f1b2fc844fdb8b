// The kernel's types for the state of a TCP connection.
#pragma once

#include "vmlinux/sockets.h"

enum { TCP_CHRONO_BUSY = 1, TCP_CHRONO_RWND_LIMITED, TCP_CHRONO_SNDBUF_LIMITED };
enum { TCP_RTT_SHIFT = 3 };

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct minmax_sample {
    __u32 v;
};

struct minmax {
    struct minmax_sample s[3];
};

struct tcp_sock {
    __u64 bytes_acked;
    __u64 bytes_received;
    __u32 segs_in;
    __u32 segs_out;
    __u32 srtt_us;
    struct minmax rtt_min;
    __u32 total_retrans;
    __u32 rcv_ooopack;
    __u32 snd_nxt;
    __u32 write_seq;
    __u32 copied_seq;
    __u32 rcv_nxt;
    __u32 chrono_start;
    __u32 chrono_stat[3];
    __u8 chrono_type : 2;
    __u8 rate_app_limited : 1;
};

#pragma clang attribute pop
