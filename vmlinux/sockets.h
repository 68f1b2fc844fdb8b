// The kernel's types for sockets and the tasks that hold them.
#pragma once

#include "vmlinux/internal.h"

enum { AF_INET = 2, AF_INET6 = 10, SOCK_RAW = 3, IPPROTO_TCP = 6, IPPROTO_UDP = 17 };
enum { BPF_RB_FORCE_WAKEUP = 2, BPF_RB_AVAIL_DATA = 0 };
enum { PF_KTHREAD = 0x00200000 };
enum { XA_CHUNK_SIZE = 64, XA_INTERNAL = 2 };

// User API.
struct bpf_sock {
    __u32 unused[2];
    __u32 type;
    __u32 protocol;
};

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct sock_common {
    __be32 skc_daddr;
    __be32 skc_rcv_saddr;
    __be16 skc_dport;
    __u16 skc_num;
    unsigned short skc_family;
    unsigned char skc_ipv6only : 1;
    possible_net_t skc_net;
    struct in6_addr skc_v6_daddr;
    struct in6_addr skc_v6_rcv_saddr;
};

struct sock {
    struct sock_common __sk_common;
    __u16 sk_type;
    __u16 sk_protocol;
};

struct inet_sock {
    __be16 inet_sport;  // unlike skc_num, it outlasts the connection
};

struct socket {
    struct sock* sk;
};

struct xa_node {
    unsigned char shift;
    void* slots[XA_CHUNK_SIZE];
};

struct kernfs_node {
    const char* name;
    __u64 id;
};

struct cgroup_subsys_state {
    struct cgroup* cgroup;
    struct cgroup_subsys_state* parent;
};

struct cgroup {
    struct cgroup_subsys_state self;
    struct kernfs_node* kn;
};

struct css_set {
    struct cgroup* dfl_cgrp;
};

struct ns_common {
    unsigned int inum;
};

struct pid_namespace {
    struct ns_common ns;
};

struct upid {
    int nr;
    struct pid_namespace* ns;
};

struct pid {
    unsigned int level;
    struct upid numbers[1];
};

typedef struct {
    __u32 val;
} kuid_t;

struct cred {
    kuid_t euid;
};

struct nsproxy {
    struct net* net_ns;
};

struct mm_struct {
    unsigned long start_stack;
};

struct pt_regs {
    unsigned long sp;
};

struct task_struct {
    unsigned int flags;
    struct mm_struct* mm;
    int tgid;
    struct task_struct* group_leader;
    struct pid* thread_pid;
    const struct cred* real_cred;
    char comm[16];
    struct nsproxy* nsproxy;
    struct css_set* cgroups;
};

struct bpf_iter_meta {
    struct seq_file* seq;
};

struct bpf_iter__task_file {
    struct bpf_iter_meta* meta;
    struct task_struct* task;
    struct file* file;
};

#pragma clang attribute pop
