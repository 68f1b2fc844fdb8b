#include "source/live/driver.h"

#include <bpf/bpf.h>
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "base/descriptor.h"
#include "source/datapath/running_kernel.h"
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

// Offers a program for the device's hardware, which attaches nothing. Before Linux 6.3, only a
// driver without any BPF entry point answers that this is not supported.
bool is_known_to_lack_xdp(const Link& link) {
    const std::array<bpf_insn, 2> pass{
        {{.code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = XDP_PASS}, {.code = BPF_JMP | BPF_EXIT}}};
    bpf_prog_load_opts options;
    std::memset(&options, 0, sizeof(options));  // libbpf checks the padding too
    options.sz = sizeof(options);
    options.prog_ifindex = link.index;
    const int result = bpf_prog_load(BPF_PROG_TYPE_XDP, nullptr, "Dual MIT/GPL", pass.data(),
                                     pass.size(), &options);
    return !Descriptor(result) && result == -EOPNOTSUPP;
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
        return is_known_to_lack_xdp(link) ? XdpSupport::none : XdpSupport::unknown;
    }
}

template <size_t size>
std::string text_in(const char (&field)[size]) {
    return {field, ::strnlen(field, size)};
}

}  // namespace

Driver query_driver(const Link& link) {
    NetlinkSocket socket(NETLINK_GENERIC);
    const auto info = ask_ethtool(socket, link, ethtool_drvinfo{.cmd = ETHTOOL_GDRVINFO});
    const auto flags = ask_ethtool(socket, link, ethtool_value{.cmd = ETHTOOL_GFLAGS});
    return {.name = text_in(info.driver),
            .bits_per_second = link_speed(socket, link),
            .xdp = xdp_support(socket, link),
            .has_lro = (flags.data & ETH_FLAG_LRO) != 0,
            // The kernel's own drivers give its release as their version.
            .is_in_tree = text_in(info.version) ==
                          running_kernel().release.substr(0, sizeof(info.version) - 1)};
}

}  // namespace tusk
