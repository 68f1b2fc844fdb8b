// The kernel's own types that the programs read. libbpf finds each field's place at load.
#pragma once

#include "vmlinux/vmlinux.h"

enum { ARPHRD_ETHER = 1, ARPHRD_LOOPBACK = 772 };

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct xarray {
    void* xa_head;
};

struct idr {
    struct xarray idr_rt;
};

struct net {
    __u64 net_cookie;
    struct idr netns_ids;
};

typedef struct {
    struct net* net;
} possible_net_t;

struct net_device {
    int ifindex;
    unsigned short type;
    possible_net_t nd_net;
};

struct sk_buff {
    unsigned int len;
    unsigned int data_len;  // of `len`, what is in pages
    __be16 protocol;
    __u16 network_header;  // this and `end` count from `head`
    unsigned int end;
    unsigned char* head;
    unsigned char* data;
};

// At an sk_buff's `end`.
struct skb_shared_info {
    unsigned short gso_size;
    unsigned short gso_segs;
};

#pragma clang attribute pop

// A type of the kernel's that is nothing but bytes, for reading any.
struct in6_addr {
    __u64 first_word;
    __u64 second_word;
};
