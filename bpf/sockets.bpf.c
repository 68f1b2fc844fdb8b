// Who opens, holds and closes each TCP and UDP socket of the host. These programs only observe, and
// none runs for a packet.
#include "bpf/socket_holder.h"
#include "bpf/tcp_figures.h"

#include <bpf/bpf_endian.h>

char LICENSE[] SEC("license") = "Dual MIT/GPL";

enum { ALLOW = 1 };
enum { COMMON_WORDS = 12 };  // of a sock_common, to beyond its IPv6 addresses

// A connection with fewer each way is no elephant, and its figures are not read as it closes.
enum { FEWEST_SEGMENTS = 20 };

// What tusk_tcp_asked last found.
struct tusk_tcp_report asked;
// The daemon is woken when the ring holds more.
__u64 urgent_bytes;

static __always_inline bool is_tcp_or_udp(__u32 type, __u32 proto) {
    return type != SOCK_RAW && (proto == IPPROTO_TCP || proto == IPPROTO_UDP);
}

static __always_inline void describe_ends(struct tusk_socket_event* event,
                                          const struct sock_common* common) {
    event->local_port = bpf_htons(common->skc_num);
    event->remote_port = common->skc_dport;
    if (common->skc_family == AF_INET) {
        event->local[0] = common->skc_rcv_saddr;
        event->remote[0] = common->skc_daddr;
    } else if (bpf_core_field_exists(common->skc_v6_daddr)) {
        event->is_ipv6 = true;
        event->is_ipv6_only = (__u8)BPF_CORE_READ_BITFIELD(common, skc_ipv6only);
        __builtin_memcpy(event->local, &common->skc_v6_rcv_saddr, sizeof event->local);
        __builtin_memcpy(event->remote, &common->skc_v6_daddr, sizeof event->remote);
    }
}

// For a socket that the verifier does not know as one.
static __always_inline void probe_ends(struct tusk_socket_event* event, const void* sk) {
    __u64 common[COMMON_WORDS];
    bpf_probe_read_kernel(common, sizeof common, sk);
    describe_ends(event, (const struct sock_common*)common);
    if (!event->local_port) {
        event->local_port = BPF_CORE_READ((const struct inet_sock*)sk, inet_sport);
    }
}

// `size` is of the record that starts with the event.
static __always_inline void report(struct tusk_socket_event* event, __u32 size) {
    struct task_struct* task = bpf_get_current_task_btf();
    if (event->news == TUSK_SOCKET_OPENED || acts_for_itself(task)) {
        describe_holder(&event->holder, task);
    }
    event->time = bpf_ktime_get_boot_ns();
    // The daemon looks often enough unless the ring is filling.
    const bool is_filling = bpf_ringbuf_query(&tusk_socket_ring, BPF_RB_AVAIL_DATA) > urgent_bytes;
    if (bpf_ringbuf_output(&tusk_socket_ring, event, size,
                           is_filling ? BPF_RB_FORCE_WAKEUP : BPF_RB_NO_WAKEUP) != 0) {
        __sync_fetch_and_add(&lost_events, 1);
    }
}

// A socket gets its addresses later. The daemon learns them from a listing, or at the end.
SEC("cgroup/sock_create")
int tusk_created(struct bpf_sock* sk) {
    const __u32 proto = sk->protocol;
    if (is_tcp_or_udp(sk->type, proto)) {
        struct tusk_socket_event event = {
            .news = TUSK_SOCKET_OPENED, .proto = (__u8)proto, .id = (__u64)sk};
        report(&event, sizeof event);
    }
    return ALLOW;
}

// This hook may not read its socket's own address, but the context is the kernel's struct sock.
SEC("cgroup/sock_release")
int tusk_closed(struct bpf_sock* sk) {
    const __u32 proto = sk->protocol;
    if (!is_tcp_or_udp(sk->type, proto)) {
        return ALLOW;
    }
    struct tusk_tcp_report closed = {
        .socket = {.news = TUSK_SOCKET_CLOSED, .proto = (__u8)proto, .id = (__u64)sk}};
    closed.socket.network = (__u32)bpf_get_netns_cookie(sk);
    probe_ends(&closed.socket, sk);
    const struct tcp_sock* tcp = (const struct tcp_sock*)sk;
    if (proto == IPPROTO_TCP && (BPF_CORE_READ(tcp, segs_out) >= FEWEST_SEGMENTS ||
                                 BPF_CORE_READ(tcp, segs_in) >= FEWEST_SEGMENTS)) {
        read_tcp_figures(&closed.figures, tcp);
        report(&closed.socket, sizeof closed);
    } else {
        report(&closed.socket, sizeof closed.socket);
    }
    return ALLOW;
}

// Runs for each open file of each process, when the daemon reads the iterator.
SEC("iter/task_file")
int tusk_holders(struct bpf_iter__task_file* item) {
    struct task_struct* task = item->task;
    struct file* file = item->file;
    const struct socket* socket = task && file ? bpf_sock_from_file(file) : 0;
    const struct sock* sk = socket ? socket->sk : 0;
    if (!task || !sk || !is_tcp_or_udp(sk->sk_type, sk->sk_protocol) ||
        (sk->__sk_common.skc_family != AF_INET && sk->__sk_common.skc_family != AF_INET6)) {
        return 0;
    }
    struct tusk_socket_event event = {.news = TUSK_SOCKET_HELD,
                                      .proto = (__u8)sk->sk_protocol,
                                      .network = (__u32)sk->__sk_common.skc_net.net->net_cookie,
                                      .id = (__u64)sk};
    describe_ends(&event, &sk->__sk_common);
    describe_holder(&event.holder, task);
    bpf_seq_write(item->meta->seq, &event, sizeof event);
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

// Never attached either. It reads the socket whose id is the first argument. The daemon checks the
// ends, in case that is another socket by now.
SEC("raw_tp")
int tusk_tcp_asked(const __u64* arguments) {
    const struct tcp_sock* tcp = (const struct tcp_sock*)arguments[0];
    struct tusk_tcp_report found = {.socket = {.proto = IPPROTO_TCP}};
    read_tcp_figures(&found.figures, tcp);
    probe_ends(&found.socket, tcp);
    asked = found;
    return 0;
}
