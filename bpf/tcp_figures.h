// Reads a TCP socket as tcp_get_info does, but without its lock, and in any namespace.
#pragma once

#include "bpf/socket_event.h"
#include "vmlinux/tcp.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

// The socket may have been freed: each read is a probe, which then gives nonsense and does no harm.
static void read_tcp_figures(struct tusk_tcp_figures* figures, const struct tcp_sock* tcp) {
    figures->bytes_acked = BPF_CORE_READ(tcp, bytes_acked);
    figures->bytes_received = BPF_CORE_READ(tcp, bytes_received);
    figures->rtt_us = BPF_CORE_READ(tcp, srtt_us) >> TCP_RTT_SHIFT;
    figures->min_rtt_us = BPF_CORE_READ(tcp, rtt_min.s[0].v);
    figures->retransmits = BPF_CORE_READ(tcp, total_retrans);
    figures->out_of_order = BPF_CORE_READ(tcp, rcv_ooopack);
    // In each pair the one that trails is read first, so that the difference cannot be negative.
    const __u32 sent = BPF_CORE_READ(tcp, snd_nxt);
    figures->unsent = BPF_CORE_READ(tcp, write_seq) - sent;
    const __u32 read = BPF_CORE_READ(tcp, copied_seq);
    figures->unread = BPF_CORE_READ(tcp, rcv_nxt) - read;
    figures->is_app_limited = (__u32)BPF_CORE_READ_BITFIELD_PROBED(tcp, rate_app_limited);

    // The time in the present state has yet to be added to its sum.
    bpf_core_read(figures->jiffies, sizeof figures->jiffies, &tcp->chrono_stat);
    const __u64 state = BPF_CORE_READ_BITFIELD_PROBED(tcp, chrono_type);
    const __u32 since = BPF_CORE_READ(tcp, chrono_start);
    const __u32 so_far = (__u32)bpf_jiffies64() - since;
    figures->jiffies[0] += state == TCP_CHRONO_BUSY ? so_far : 0;
    figures->jiffies[1] += state == TCP_CHRONO_RWND_LIMITED ? so_far : 0;
    figures->jiffies[2] += state == TCP_CHRONO_SNDBUF_LIMITED ? so_far : 0;
}
