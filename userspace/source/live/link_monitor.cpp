#include "source/live/link_monitor.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>

namespace tusk {
namespace {

uint32_t lower_device(const Attributes& attributes, const std::string& kind) {
    // For a pair, IFLA_LINK is the other end; with a namespace id, it is an index elsewhere.
    if (kind == "veth" || kind == "netkit" || attributes.has(IFLA_LINK_NETNSID)) {
        return 0;
    }
    if (kind == "vxlan") {
        return attributes.nested(IFLA_LINKINFO).nested(IFLA_INFO_DATA).number(IFLA_VXLAN_LINK);
    }
    return attributes.number(IFLA_LINK);
}

Link parse_link(const ifinfomsg& header, const Attributes& attributes) {
    const std::string kind = attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_KIND);
    const bool is_loopback = header.ifi_type == ARPHRD_LOOPBACK;
    const bool has_ethernet = is_loopback || header.ifi_type == ARPHRD_ETHER;
    const auto xdp = attributes.nested(IFLA_XDP).number<uint8_t>(IFLA_XDP_ATTACHED);
    return {.index = static_cast<uint32_t>(header.ifi_index),
            .name = attributes.text(IFLA_IFNAME),
            .kind = kind,
            .framing = has_ethernet ? Framing::ethernet : Framing::network,
            .is_loopback = is_loopback,
            .is_up = (header.ifi_flags & IFF_RUNNING) != 0,
            .mtu = attributes.number(IFLA_MTU),
            .master = attributes.number(IFLA_MASTER),
            .lower = lower_device(attributes, kind),
            .runs_xdp = xdp != XDP_ATTACHED_NONE};
}

void apply_message(Links& links, const nlmsghdr& message) {
    const auto& header = header_of<ifinfomsg>(message);
    // A bridge announces its ports in these messages too, under AF_BRIDGE.
    if (header.ifi_family != AF_UNSPEC) {
        return;
    }
    const Attributes attributes(message, sizeof(header));
    if (message.nlmsg_type == RTM_DELLINK) {
        links.erase(header.ifi_index);
    } else if (message.nlmsg_type == RTM_NEWLINK && !attributes.has(IFLA_WIRELESS)) {
        links[header.ifi_index] = parse_link(header, attributes);
    }
}

}  // namespace

Links dump_links() {
    NetlinkSocket socket;
    NetlinkRequest request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{});
    mnl_attr_put_u32(request.get(), IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    Links links;
    // Under endless churn the last try has to do; notifications fill in what changed meanwhile.
    for (int tries = 0; tries < 10; ++tries) {
        links.clear();
        if (socket.exchange(request, "cannot list the interfaces",
                            [&](const nlmsghdr& message) { apply_message(links, message); })) {
            break;
        }
    }
    return links;
}

LinkMonitor::LinkMonitor() : notifications_(NETLINK_ROUTE, RTMGRP_LINK), links_(dump_links()) {}

void LinkMonitor::update() {
    const bool has_all = notifications_.read_notifications(
        [this](const nlmsghdr& message) { apply_message(links_, message); });
    if (!has_all) {
        refresh();
    }
}

void LinkMonitor::refresh() {
    links_ = dump_links();
}

}  // namespace tusk
