#include "annotate/tcp/sock_diag.h"

#include <endian.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <algorithm>

namespace tusk {
namespace {

// Where the connection has gone, the kernel may answer with its listener.
std::optional<TcpSample> sample_in(const nlmsghdr& reply) {
    using std::chrono::microseconds;
    const auto& socket = header_of<inet_diag_msg>(reply);
    const auto bytes = Attributes(reply, sizeof socket).bytes(INET_DIAG_INFO);
    if (bytes.empty() || socket.id.idiag_dport == 0) {
        return std::nullopt;
    }
    tcp_info info{};
    std::memcpy(&info, bytes.data(), std::min(bytes.size(), sizeof info));
    return TcpSample{.time = boot_clock(),
                     .bytes_acked = info.tcpi_bytes_acked,
                     .bytes_received = info.tcpi_bytes_received,
                     .rtt_us = info.tcpi_rtt,
                     .min_rtt_us = info.tcpi_min_rtt,
                     .retransmits = info.tcpi_total_retrans,
                     .out_of_order = info.tcpi_rcv_ooopack,
                     .unsent = info.tcpi_notsent_bytes,
                     .unread = socket.idiag_rqueue,
                     .is_app_limited = info.tcpi_delivery_rate_app_limited != 0,
                     .sending = microseconds(info.tcpi_busy_time - info.tcpi_rwnd_limited -
                                             info.tcpi_sndbuf_limited),
                     .receiver_limited = microseconds(info.tcpi_rwnd_limited),
                     .buffer_limited = microseconds(info.tcpi_sndbuf_limited)};
}

}  // namespace

std::optional<TcpSample> SockDiag::sample(const SocketKey& end) {
    inet_diag_req_v2 question{
        .sdiag_family = static_cast<uint8_t>(end.local.is_ipv6 ? AF_INET6 : AF_INET),
        .sdiag_protocol = IPPROTO_TCP,
        .idiag_ext = 1 << (INET_DIAG_INFO - 1),
        .id = {.idiag_sport = htobe16(end.local_port),
               .idiag_dport = htobe16(end.remote_port),
               .idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}}};
    std::memcpy(question.id.idiag_src, end.local.bytes.data(), sizeof question.id.idiag_src);
    std::memcpy(question.id.idiag_dst, end.remote.bytes.data(), sizeof question.id.idiag_dst);
    NetlinkRequest request(SOCK_DIAG_BY_FAMILY, 0, question);
    std::optional<TcpSample> found;
    try {
        (netlink_ ? *netlink_ : netlink_.emplace(NETLINK_SOCK_DIAG))
            .exchange(request, "cannot ask about a socket",
                      [&](const nlmsghdr& reply) { found = sample_in(reply); });
    } catch (const SystemError&) {
        return std::nullopt;
    }
    return found;
}

}  // namespace tusk
