#include "source/live/default_route.h"

#include <linux/rtnetlink.h>

#include <algorithm>
#include <tuple>

#include "source/live/netlink.h"

namespace tusk {
namespace {

std::set<uint32_t> next_hop_interfaces(const Attributes& route) {
    if (route.has(RTA_OIF)) {
        return {route.number(RTA_OIF)};
    }
    std::set<uint32_t> interfaces;
    for (auto hops = route.bytes(RTA_MULTIPATH); hops.size() >= sizeof(rtnexthop);) {
        const auto* hop = reinterpret_cast<const rtnexthop*>(hops.data());
        interfaces.insert(hop->rtnh_ifindex);
        hops = hops.subspan(std::clamp<size_t>(hop->rtnh_len, sizeof(rtnexthop), hops.size()));
    }
    return interfaces;
}

}  // namespace

std::set<uint32_t> default_route_interfaces() {
    std::map<std::tuple<bool, bool, uint32_t>, std::set<uint32_t>> by_preference;
    NetlinkRequest request(RTM_GETROUTE, NLM_F_DUMP, rtmsg{});
    NetlinkSocket().exchange(request, "cannot list the routes", [&](const nlmsghdr& message) {
        const auto& header = header_of<rtmsg>(message);
        const bool is_ip = header.rtm_family == AF_INET || header.rtm_family == AF_INET6;
        if (is_ip && header.rtm_dst_len == 0 && header.rtm_type == RTN_UNICAST) {
            const Attributes route(message, sizeof(header));
            by_preference.try_emplace({header.rtm_table != RT_TABLE_MAIN,
                                       header.rtm_family != AF_INET, route.number(RTA_PRIORITY)},
                                      next_hop_interfaces(route));
        }
    });
    return by_preference.empty() ? std::set<uint32_t>() : by_preference.begin()->second;
}

}  // namespace tusk
