// The driver, the empty program and the yardstick, for XDP and for tc.
//
// Repeating one packet would measure only a cache hit. So the driver writes the next line of a
// script into the packet, and then tail-calls the program under test.
#include "bpf/packet.h"
#include "tests/bench/datapath/script.h"

#include <bpf/bpf_helpers.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

struct script_runner runners[SCRIPT_RUNNERS];
struct script_line script[SCRIPT_PACKETS];

struct subject_slot {
    __uint(type, BPF_MAP_TYPE_PROG_ARRAY);
    __uint(key_size, 4);
    __uint(value_size, 4);
    __uint(max_entries, 1);
} xdp_subject SEC(".maps"), tc_subject SEC(".maps");

struct flow_counters {
    __u64 packets;
    __u64 bytes;
    __u64 last_seen;
};

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(key_size, sizeof(struct tusk_key));
    __uint(value_size, sizeof(struct flow_counters));
    __uint(max_entries, 1 << 20);
} every_flow SEC(".maps");

// The frame's first byte, part of a MAC address, says which runner this is.
TUSK_INLINE void write_next_line(__u8* data, const __u8* end) {
    if (data + 1 > end) {
        return;
    }
    struct script_runner* runner = &runners[data[0] % SCRIPT_RUNNERS];
    __u8* src = data + (runner->src_at & 0xff);
    __u8* dst = data + (runner->dst_at & 0xff);
    __u8* ports = data + (runner->ports_at & 0xff);
    if (src + 4 > end || dst + 4 > end || ports + 4 > end) {
        return;
    }
    const __u64 position = runner->position++;
    const struct script_line* line = &script[position % SCRIPT_PACKETS];
    const __u32 lap = (__u32)(position / SCRIPT_PACKETS);
    *(tusk_unaligned_32*)src = line->src;
    *(tusk_unaligned_32*)dst = line->dst + runner->dst_offset + lap * runner->dst_per_lap;
    *(tusk_unaligned_16*)ports = line->sport;
    *(tusk_unaligned_16*)(ports + 2) = line->dport;
}

// What a monitor that counts everything does: a hash map, a clock read and two atomic adds.
TUSK_INLINE void count_exactly(const __u8* data, const __u8* end) {
    const __u8* network = data + ETHERNET_BYTES;
    struct tusk_key key = {0};
    __u32 bytes = 0;
    if (network + IPV4_BYTES + 4 <= end && read_16(data + 12) == ETHER_IPV4) {
        ipv4_key(network, &key);
        key.head |= ports_as_head(network + IPV4_BYTES);
        bytes = ipv4_length(network);
    } else if (network + IPV6_BYTES + 4 <= end && read_16(data + 12) == ETHER_IPV6) {
        ipv6_key(network, &key);
        key.head |= ports_as_head(network + IPV6_BYTES);
        bytes = IPV6_BYTES + ipv6_payload_length(network);
    } else {
        return;
    }
    const __u64 now = bpf_ktime_get_ns();
    struct flow_counters* counters = bpf_map_lookup_elem(&every_flow, &key);
    if (counters) {
        __sync_fetch_and_add(&counters->packets, 1);
        __sync_fetch_and_add(&counters->bytes, bytes);
        counters->last_seen = now;
    } else {
        const struct flow_counters first = {1, bytes, now};
        bpf_map_update_elem(&every_flow, &key, &first, BPF_NOEXIST);
    }
}

#define PACKET(context) (__u8*)(long)(context)->data, (__u8*)(long)(context)->data_end

// A driver returns 0 only if its tail call failed.
SEC("xdp.frags")
int xdp_driver(struct xdp_md* context) {
    write_next_line(PACKET(context));
    bpf_tail_call(context, &xdp_subject, 0);
    return 0;
}

SEC("tc")
int tc_driver(struct __sk_buff* context) {
    write_next_line(PACKET(context));
    bpf_tail_call(context, &tc_subject, 0);
    return 0;
}

SEC("xdp.frags")
int xdp_empty(void) {
    return XDP_PASS;
}

SEC("tc")
int tc_empty(void) {
    return TC_ACT_UNSPEC;
}

SEC("xdp.frags")
int xdp_yardstick(struct xdp_md* context) {
    count_exactly(PACKET(context));
    return XDP_PASS;
}

SEC("tc")
int tc_yardstick(struct __sk_buff* context) {
    count_exactly(PACKET(context));
    return TC_ACT_UNSPEC;
}
