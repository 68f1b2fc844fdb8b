// A tracepoint cannot read a packet in place, so it parses a copy of the first bytes.
#pragma once

#include "bpf/locate.h"
#include "bpf/wire.h"
#include "vmlinux/internal.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

// A tracepoint may call these from Linux 6.12 on. The cast is no call at all: it only lets the
// program load from an address itself, which takes a fraction of a helper's time.
extern void* bpf_rdonly_cast(const void* address, __u32 type) __attribute__((section(".ksyms")));
extern int bpf_dynptr_from_skb(struct __sk_buff* skb, __u64 flags, struct bpf_dynptr* pointer)
    __attribute__((section(".ksyms")));

// All that the plain parser reads of a packet, unless it enters tunnels.
enum { PLAIN_HEADER_BYTES = ETHERNET_BYTES + VLAN_BYTES + IPV6_BYTES + TCP_FLAGS_AT + 1 };
static_assert(PLAIN_HEADER_BYTES % 8 == 0, "whole words");

// The kernel never starts a tracepoint's program on a CPU that is already running it.
TUSK_INLINE struct tusk_snapshot* snapshot_of(__u64 cpu) {
    const struct tusk_offsets* offsets = &settings()->offsets;
    const __u64 offset = offsets->snapshots + tusk_times_setting(cpu, offsets->snapshot_size);
    return (struct tusk_snapshot*)(shared_state() + offset);
}

// At the Ethernet header if there is one, and else where the kernel has the network header.
TUSK_INLINE struct tusk_cursor start_of(const struct sk_buff* skb, const struct net_device* dev) {
    __u64 headroom = (__u64)skb->data - (__u64)skb->head;
    TUSK_OPAQUE(headroom);  // newer verifiers take those for pointers, and want all 64 bits
    const __u32 network = skb->network_header - (__u32)headroom;
    const __u32 protocol = from_network_16(skb->protocol);
    const bool starts_with_ip = network == 0 && (protocol == ETHER_IPV4 || protocol == ETHER_IPV6);
    if ((dev->type == ARPHRD_ETHER || dev->type == ARPHRD_LOOPBACK) && !starts_with_ip) {
        return (struct tusk_cursor){0, TUSK_ETHERNET};
    }
    return (struct tusk_cursor){network <= skb->len - skb->data_len ? network : 0, protocol};
}

// Not a setting: libbpf would look for a missing kfunc in the modules, which takes CAP_SYS_ADMIN.
TUSK_INLINE bool has_kfuncs(void) {
#ifdef TUSK_WITHOUT_KFUNCS
    return false;
#else
    return true;
#endif
}

TUSK_INLINE void read_segmentation(struct tusk_snapshot* snapshot, const struct sk_buff* skb) {
    const struct skb_shared_info* shared = (const void*)((__u64)skb->head + skb->end);
    if (has_kfuncs()) {
        shared = bpf_rdonly_cast(shared, bpf_core_type_id_kernel(struct skb_shared_info));
        snapshot->segment_size = shared->gso_size;
        snapshot->segments = shared->gso_segs;
        return;
    }
    bpf_probe_read_kernel(&snapshot->segment_size, sizeof(__u16), &shared->gso_size);
    if (snapshot->segment_size) {
        bpf_probe_read_kernel(&snapshot->segments, sizeof(__u16), &shared->gso_segs);
    }
}

TUSK_INLINE void copy_words(struct tusk_snapshot* snapshot, __u32 from, __u32 to) {
    const __u64 data = snapshot->data;
    TUSK_UNROLL
    for (__u32 word = from / 8; word < to / 8; word++) {
        const struct in6_addr* any_bytes = bpf_rdonly_cast(
            (const void*)(data + 8 * word), bpf_core_type_id_kernel(struct in6_addr));
        ((__u64*)snapshot->bytes)[word] = any_bytes->first_word;
    }
}

// It may read past the packet's end, into the rest of the skb's buffer. The parser does not.
TUSK_INLINE void copy_headers(struct tusk_snapshot* snapshot) {
    const bool enters_tunnels = settings()->features & TUSK_WITH_INNER;
    const __u32 bytes = enters_tunnels ? sizeof snapshot->bytes : PLAIN_HEADER_BYTES;
    snapshot->copied = (__u16)(snapshot->available < bytes ? snapshot->available : bytes);
    if (!has_kfuncs()) {
        bpf_probe_read_kernel(snapshot->bytes, bytes, (const void*)snapshot->data);
        return;
    }
    copy_words(snapshot, 0, PLAIN_HEADER_BYTES);
    if (enters_tunnels) {
        copy_words(snapshot, PLAIN_HEADER_BYTES, sizeof snapshot->bytes);
    }
}

TUSK_INLINE void take_snapshot(struct tusk_snapshot* snapshot, const struct sk_buff* skb,
                               struct tusk_cursor start) {
    snapshot->data = (__u64)skb->data + start.offset;
    snapshot->length = skb->len - start.offset;
    snapshot->available = snapshot->length - skb->data_len;
    snapshot->protocol = (__u16)start.protocol;
    read_segmentation(snapshot, skb);
    copy_headers(snapshot);
}

// Makes as much of the packet available as the layout has room for, wherever the skb keeps it.
TUSK_INLINE bool copy_from_pages(struct tusk_snapshot* snapshot, struct sk_buff* skb) {
    struct bpf_dynptr packet;
    if (!has_kfuncs() || bpf_dynptr_from_skb((struct __sk_buff*)skb, 0, &packet) != 0) {
        return false;
    }
    const __u64 room =
        settings()->offsets.snapshot_size - __builtin_offsetof(struct tusk_snapshot, bytes);
    const __u64 length = snapshot->length;
    const __u64 copied = length < room ? length : room;
    snapshot->data = (__u64)snapshot->bytes;
    snapshot->available = (__u32)copied;
    return bpf_dynptr_read(snapshot->bytes, (__u32)copied, &packet, skb->len - (__u32)length, 0) ==
           0;
}
