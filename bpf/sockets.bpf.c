// Who opens, holds and closes each TCP and UDP socket of the host. These programs only observe, and
// none runs for a packet.
#include "bpf/socket_holder.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";

enum { ALLOW = 1 };

// Returns false for a socket that is neither TCP nor UDP.
static __always_inline bool describe_socket(struct tusk_socket_event* event,
                                            const struct sock* sk) {
    const struct sock_common* common = &sk->__sk_common;
    const __u16 family = BPF_CORE_READ(common, skc_family);
    const __u16 proto = BPF_CORE_READ(sk, sk_protocol);
    if ((family != AF_INET && family != AF_INET6) ||
        (proto != IPPROTO_TCP && proto != IPPROTO_UDP)) {
        return false;
    }
    event->proto = (__u8)proto;
    event->id = (__u64)sk;
    event->network = (__u32)BPF_CORE_READ(common, skc_net.net, net_cookie);
    event->local_port = BPF_CORE_READ((const struct inet_sock*)sk, inet_sport);
    event->remote_port = BPF_CORE_READ(common, skc_dport);
    if (family == AF_INET) {
        event->local[0] = BPF_CORE_READ(common, skc_rcv_saddr);
        event->remote[0] = BPF_CORE_READ(common, skc_daddr);
    } else if (bpf_core_field_exists(common->skc_v6_daddr)) {
        event->is_ipv6 = true;
        event->is_ipv6_only = (__u8)BPF_CORE_READ_BITFIELD_PROBED(common, skc_ipv6only);
        bpf_core_read(event->local, sizeof event->local, &common->skc_v6_rcv_saddr);
        bpf_core_read(event->remote, sizeof event->remote, &common->skc_v6_daddr);
    }
    return true;
}

static __always_inline void report(enum tusk_socket_news news, const struct sock* sk) {
    struct tusk_socket_event event = {.news = (__u8)news};
    if (!describe_socket(&event, sk)) {
        return;
    }
    struct task_struct* task = bpf_get_current_task_btf();
    if (acts_for_itself(task)) {
        describe_holder(&event.holder, task);
    }
    event.time = bpf_ktime_get_boot_ns();
    // The daemon looks often enough unless the ring is filling.
    const bool is_filling = bpf_ringbuf_query(&tusk_socket_ring, BPF_RB_AVAIL_DATA) >
                            bpf_ringbuf_query(&tusk_socket_ring, BPF_RB_RING_SIZE) / 4;
    if (bpf_ringbuf_output(&tusk_socket_ring, &event, sizeof event,
                           is_filling ? BPF_RB_FORCE_WAKEUP : BPF_RB_NO_WAKEUP) != 0) {
        __sync_fetch_and_add(&lost_events, 1);
    }
}

// A UDP socket gets its port later and silently. The daemon learns it from a listing, or at the
// end.
SEC("cgroup/sock_create")
int tusk_created(struct bpf_sock* sk) {
    if (sk->protocol == IPPROTO_UDP) {
        report(TUSK_SOCKET_OPENED, (const struct sock*)sk);
    }
    return ALLOW;
}

SEC("sockops")
int tusk_opened(struct bpf_sock_ops* operation) {
    const __u32 kind = operation->op;
    if (kind == BPF_SOCK_OPS_TCP_CONNECT_CB || kind == BPF_SOCK_OPS_TCP_LISTEN_CB) {
        struct bpf_sock* sk = operation->sk;
        const void* tcp = sk ? bpf_skc_to_tcp_sock(sk) : 0;
        if (tcp) {
            report(TUSK_SOCKET_OPENED, tcp);
        }
    }
    return ALLOW;
}

SEC("cgroup/sock_release")
int tusk_closed(struct bpf_sock* sk) {
    report(TUSK_SOCKET_CLOSED, (const struct sock*)sk);
    return ALLOW;
}

// Runs for each open file of each process, when the daemon reads the iterator.
SEC("iter/task_file")
int tusk_holders(struct bpf_iter__task_file* item) {
    struct task_struct* task = item->task;
    struct file* file = item->file;
    const struct socket* socket = task && file ? bpf_sock_from_file(file) : 0;
    struct tusk_socket_event event = {.news = TUSK_SOCKET_HELD};
    if (task && socket && describe_socket(&event, socket->sk)) {
        describe_holder(&event.holder, task);
        bpf_seq_write(item->meta->seq, &event, sizeof event);
    }
    return 0;
}

// Never attached: the daemon runs it. It returns the `network` that the caller's namespace knows by
// the id in the first argument, or 0. Netlink has only those ids, and a socket only the cookie.
SEC("raw_tp")
int tusk_network(const __u64* arguments) {
    enum { MOST_LEVELS = 6 };
    __u64 id = arguments[0];
    const struct task_struct* task = bpf_get_current_task_btf();
    __u64 entry = (__u64)BPF_CORE_READ(task, nsproxy, net_ns, netns_ids.idr_rt.xa_head);
    for (int level = 0; level < MOST_LEVELS && (entry & 3) == XA_INTERNAL; level++) {
        const struct xa_node* node = (const struct xa_node*)(entry - XA_INTERNAL);
        const __u64 shift = BPF_CORE_READ(node, shift);
        const __u64 slot = id >> shift;
        if (slot >= XA_CHUNK_SIZE) {
            return 0;
        }
        id -= slot << shift;
        bpf_probe_read_kernel(&entry, sizeof entry, (const char*)node->slots + slot * sizeof entry);
    }
    return id == 0 ? (int)BPF_CORE_READ((const struct net*)entry, net_cookie) : 0;
}
