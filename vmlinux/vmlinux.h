// The kernel types that bpf/ uses. All are stable user API, so nothing needs relocating at load.
#pragma once

typedef unsigned char __u8;
typedef unsigned short __u16;
typedef unsigned int __u32;
typedef unsigned long long __u64;
typedef short __s16;
typedef int __s32;
typedef long long __s64;
typedef __u16 __be16;
typedef __u32 __be32;
typedef __u32 __wsum;

enum { BPF_MAP_TYPE_HASH = 1, BPF_MAP_TYPE_ARRAY = 2, BPF_MAP_TYPE_PROG_ARRAY = 3 };
enum { BPF_MAP_TYPE_RINGBUF = 27 };
enum { BPF_NOEXIST = 1 };
enum { BPF_RB_NO_WAKEUP = 1 };
enum { BPF_HDR_START_NET = 1 };
enum { XDP_PASS = 2 };
enum { TC_ACT_UNSPEC = -1 };  // tcx calls it TCX_NEXT

struct bpf_dynptr {
    __u64 opaque[2];
};

struct bpf_xfrm_state {
    __u32 unused[7];
};

struct xdp_md {
    __u32 data;
    __u32 data_end;
};

struct __sk_buff {
    __u32 len;
    __u32 unused_1[3];
    __u32 protocol;
    __u32 unused_2[14];
    __u32 data;
    __u32 data_end;
    __u32 unused_3[20];
    __u32 gso_segs;
    __u32 unused_4[2];
    __u32 gso_size;
};
_Static_assert(__builtin_offsetof(struct __sk_buff, data) == 76, "as in linux/bpf.h");
_Static_assert(__builtin_offsetof(struct __sk_buff, gso_segs) == 164, "as in linux/bpf.h");
_Static_assert(__builtin_offsetof(struct __sk_buff, gso_size) == 176, "as in linux/bpf.h");
