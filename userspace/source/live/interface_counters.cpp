#include "source/live/interface_counters.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>

#include <algorithm>

#include "source/live/netlink.h"

namespace tusk {
namespace {

InterfaceCounters counters_of(const nlmsghdr& message) {
    using Type = InterfaceCounters::Type;
    const auto& link = header_of<ifinfomsg>(message);
    // The structure grows with the kernel's version.
    rtnl_link_stats64 stats{};
    const auto raw = Attributes(message, sizeof link).bytes(IFLA_STATS64);
    std::copy_n(raw.begin(), std::min(raw.size(), sizeof stats),
                reinterpret_cast<uint8_t*>(&stats));
    return {
        .type = link.ifi_type == ARPHRD_ETHER      ? Type::ethernet
                : link.ifi_type == ARPHRD_LOOPBACK ? Type::loopback
                                                   : Type::other,
        .is_enabled = (link.ifi_flags & IFF_UP) != 0,
        .is_running = (link.ifi_flags & IFF_RUNNING) != 0,
        .is_promiscuous = Attributes(message, sizeof link).number(IFLA_PROMISCUITY) > 0,
        .in = {.bytes = stats.rx_bytes,
               .unicast_packets = stats.rx_packets - std::min(stats.multicast, stats.rx_packets),
               .multicast_packets = stats.multicast,
               .discards = stats.rx_dropped,
               .errors = stats.rx_errors},
        .out = {.bytes = stats.tx_bytes,
                .unicast_packets = stats.tx_packets,
                .discards = stats.tx_dropped,
                .errors = stats.tx_errors}};
}

}  // namespace

std::optional<InterfaceCounters> read_interface_counters(uint32_t ifindex) {
    std::optional<InterfaceCounters> counters;
    NetlinkRequest request(RTM_GETLINK, 0, ifinfomsg{.ifi_index = static_cast<int>(ifindex)});
    try {
        NetlinkSocket().exchange(request, "cannot read an interface's counters",
                                 [&](const nlmsghdr& reply) { counters = counters_of(reply); });
    } catch (const SystemError&) {
        return std::nullopt;
    }
    return counters;
}

}  // namespace tusk
