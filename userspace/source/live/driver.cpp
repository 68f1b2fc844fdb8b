#include "source/live/driver.h"

#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "source/live/netlink.h"

namespace tusk {
namespace {

// From <linux/netdev.h>, which Debian 12's headers predate.
constexpr uint8_t netdev_cmd_dev_get = 1;
constexpr uint16_t netdev_a_dev_ifindex = 1;
constexpr uint16_t netdev_a_dev_xdp_features = 3;
constexpr uint64_t netdev_xdp_act_basic = 1;
constexpr uint64_t netdev_xdp_act_rx_sg = 32;

// A device that does not answer leaves the query as it was. Any socket can carry the ioctl.
template <typename Query>
Query ask_ethtool(const NetlinkSocket& socket, const Link& link, Query query) {
    ifreq request{};
    link.name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&query);
    ::ioctl(socket.descriptor(), SIOCETHTOOL, &request);
    return query;
}

uint64_t link_speed(const NetlinkSocket& socket, const Link& link) {
    // These report a constant that limits nothing, and a share of it would mislead.
    if (link.kind == "veth" || link.kind == "tun" || link.kind == "netkit") {
        return 0;
    }
    const auto settings = ask_ethtool(socket, link, ethtool_cmd{.cmd = ETHTOOL_GSET});
    const uint32_t megabits = ethtool_cmd_speed(&settings);
    return megabits == static_cast<uint32_t>(SPEED_UNKNOWN) ? 0 : megabits * uint64_t{1'000'000};
}

template <typename Number>
Number ask_generic(NetlinkSocket& socket, NetlinkRequest& request, uint16_t attribute) {
    Number answer{};
    socket.exchange(request, "cannot ask for XDP features", [&](const nlmsghdr& reply) {
        answer = Attributes(reply, sizeof(genlmsghdr)).number<Number>(attribute);
    });
    return answer;
}

XdpSupport xdp_support(NetlinkSocket& socket, const Link& link) {
    try {
        NetlinkRequest lookup(GENL_ID_CTRL, 0, genlmsghdr{.cmd = CTRL_CMD_GETFAMILY, .version = 1});
        mnl_attr_put_strz(lookup.get(), CTRL_ATTR_FAMILY_NAME, "netdev");
        const auto family = ask_generic<uint16_t>(socket, lookup, CTRL_ATTR_FAMILY_ID);

        NetlinkRequest query(family, 0, genlmsghdr{.cmd = netdev_cmd_dev_get, .version = 1});
        mnl_attr_put_u32(query.get(), netdev_a_dev_ifindex, link.index);
        const auto features = ask_generic<uint64_t>(socket, query, netdev_a_dev_xdp_features);
        if ((features & netdev_xdp_act_basic) == 0) {
            return XdpSupport::none;
        }
        return (features & netdev_xdp_act_rx_sg) != 0 ? XdpSupport::multi_buffer
                                                      : XdpSupport::single_buffer;
    } catch (const SystemError&) {
        return XdpSupport::unknown;
    }
}

}  // namespace

Driver query_driver(const Link& link) {
    NetlinkSocket socket(NETLINK_GENERIC);
    const auto info = ask_ethtool(socket, link, ethtool_drvinfo{.cmd = ETHTOOL_GDRVINFO});
    return {.name = std::string(info.driver, ::strnlen(info.driver, sizeof(info.driver))),
            .bits_per_second = link_speed(socket, link),
            .xdp = xdp_support(socket, link)};
}

}  // namespace tusk
