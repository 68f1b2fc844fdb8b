// What sockets.bpf.c tells the daemon.
#pragma once

#include "bpf/types.h"

enum tusk_socket_news {
    TUSK_SOCKET_OPENED,
    TUSK_SOCKET_CLOSED,
    TUSK_SOCKET_HELD,
    TUSK_CGROUP_PATH,
};

enum { TUSK_COMMAND_BYTES = 16 };

struct tusk_holder {
    __u32 pid;  // in tusk's namespace; 0 if it has none there
    __u32 uid;
    __u64 cgroup;  // 0 if the holder is unknown
    char command[TUSK_COMMAND_BYTES];
};

// An IPv4 address is in the first word.
struct tusk_socket_event {
    __u8 news;
    __u8 proto;
    __u8 is_ipv6;
    __u8 is_ipv6_only;
    __u32 network;  // the namespace's cookie, cut short
    __u64 id;
    __u64 time;  // on the boot clock
    __u32 local[4];
    __u32 remote[4];
    __be16 local_port;
    __be16 remote_port;
    __u32 unused;
    struct tusk_holder holder;
};
static_assert(sizeof(struct tusk_socket_event) == 96, "no padding");

// What struct tcp_sock has counted since the connection began.
struct tusk_tcp_figures {
    __u64 bytes_acked;
    __u64 bytes_received;
    __u32 rtt_us;
    __u32 min_rtt_us;
    __u32 retransmits;
    __u32 out_of_order;
    __u32 unsent;
    __u32 unread;
    __u32 is_app_limited;
    __u32 jiffies[3];  // spent sending, and held back by the receive window and by the send buffer
};

struct tusk_tcp_report {
    struct tusk_socket_event socket;
    struct tusk_tcp_figures figures;
};
static_assert(sizeof(struct tusk_tcp_report) == 152, "no padding");

enum { TUSK_CGROUP_LEVELS = 12, TUSK_CGROUP_NAME_BYTES = 128, TUSK_TOLD_CGROUPS = 509 };

// Sent before a cgroup is first mentioned: it may be gone before the daemon could look it up.
struct tusk_cgroup_path {
    __u8 news;
    __u8 levels;
    __u8 unused[6];
    __u64 id;
    char names[TUSK_CGROUP_LEVELS][TUSK_CGROUP_NAME_BYTES];  // the innermost first
};
