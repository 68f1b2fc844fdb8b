#include "annotate/owners/namespaces.h"

#include <linux/if_link.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include "annotate/owners/processes.h"
#include "source/live/default_route.h"
#include "source/live/netlink.h"

namespace tusk {
namespace {

// Empty if the process has gone, or if our namespace has no id for the one that it is in.
std::optional<int32_t> namespace_of(NetlinkSocket& netlink, uint32_t pid) {
    NetlinkRequest request(RTM_GETNSID, 0, rtgenmsg{});
    mnl_attr_put_u32(request.get(), NETNSA_PID, pid);
    int32_t id = NETNSA_NSID_NOT_ASSIGNED;
    try {
        netlink.exchange(request, "cannot identify a namespace", [&](const nlmsghdr& reply) {
            id = Attributes(reply, sizeof(rtgenmsg)).number<int32_t>(NETNSA_NSID);
        });
    } catch (const SystemError&) {
        return std::nullopt;
    }
    return id == NETNSA_NSID_NOT_ASSIGNED ? std::nullopt : std::optional(id);
}

}  // namespace

Downlinks list_downlinks() {
    struct Port {
        int32_t leads_to;
        uint32_t index;
        uint32_t master;
    };
    std::map<uint32_t, std::string> names;
    std::vector<Port> ports;
    NetlinkRequest request(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{});
    mnl_attr_put_u32(request.get(), IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    NetlinkSocket().exchange(request, "cannot list interfaces", [&](const nlmsghdr& link) {
        const Attributes attributes(link, sizeof(ifinfomsg));
        const auto index = static_cast<uint32_t>(header_of<ifinfomsg>(link).ifi_index);
        const std::string kind = attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_KIND);
        names[index] = attributes.text(IFLA_IFNAME);
        if (attributes.has(IFLA_LINK_NETNSID) && (kind == "veth" || kind == "netkit")) {
            ports.push_back({attributes.number<int32_t>(IFLA_LINK_NETNSID), index,
                             attributes.number(IFLA_MASTER)});
        }
    });
    Downlinks downlinks;
    for (const Port& port : ports) {
        downlinks[port.leads_to].insert(names[port.index]);
        if (port.master != 0) {
            downlinks[port.leads_to].insert(names[port.master]);
        }
    }
    return downlinks;
}

std::set<std::string> list_uplinks() {
    std::set<std::string> names;
    for (const uint32_t index : default_route_interfaces()) {
        if (char name[IF_NAMESIZE]; ::if_indextoname(index, name) != nullptr) {
            names.insert(name);
        }
    }
    return names;
}

Residents find_residents(const Downlinks& namespaces, const Residents& previous) {
    NetlinkSocket netlink;
    Residents residents;
    const auto visit = [&](uint32_t pid) {
        if (const auto id = namespace_of(netlink, pid); id && namespaces.contains(*id)) {
            residents.emplace(*id, pid);
        }
    };
    for (const auto& [id, pid] : previous) {
        visit(pid);
    }
    // The oldest first: it is the likeliest to stay.
    auto pids = residents.size() < namespaces.size() ? list_processes() : std::vector<uint32_t>();
    for (; !pids.empty() && residents.size() < namespaces.size(); pids.pop_back()) {
        visit(pids.back());
    }
    return residents;
}

std::set<Address> list_addresses(std::optional<int32_t> other) {
    NetlinkSocket netlink;
    NetlinkRequest request(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{});
    if (other) {
        // Without strict checking the kernel would ignore the id and list our own addresses.
        const int on = 1;
        if (::setsockopt(netlink.descriptor(), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on,
                         sizeof on) != 0) {
            return {};
        }
        mnl_attr_put_u32(request.get(), IFA_TARGET_NETNSID, static_cast<uint32_t>(*other));
    }
    std::set<Address> addresses;
    try {
        netlink.exchange(request, "cannot list addresses", [&](const nlmsghdr& reply) {
            const auto& header = header_of<ifaddrmsg>(reply);
            const Attributes attributes(reply, sizeof header);
            if (header.ifa_scope != RT_SCOPE_HOST || !other) {
                addresses.insert(Address::from_bytes(
                    attributes.bytes(attributes.has(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS)));
            }
        });
    } catch (const SystemError&) {
        return {};
    }
    return addresses;
}

}  // namespace tusk
