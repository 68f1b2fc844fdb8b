#include "source/live/clsact_filter.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <sys/un.h>

#include <algorithm>
#include <vector>

#include "base/entropy.h"
#include "base/log.h"
#include "source/live/netlink.h"

namespace tusk {
namespace {

using Position = ClsactFilter::Position;

constexpr const char* filter_name = "tusk_tc";
constexpr uint32_t ingress_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS);
constexpr uint32_t egress_parent = TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS);

struct ListedFilter {
    Position position;
    bool shares_priority = false;  // only filters of one kind and protocol can
    bool is_tusk = false;
};

// Empty if a running process holds this handle's name.
Descriptor claim_handle(uint32_t handle) {
    Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{.sun_family = AF_UNIX};
    const std::string name = fmt::format("tusk/filter/{:x}", handle);
    name.copy(address.sun_path + 1, name.size());
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + name.size());
    if (socket && ::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size) == 0) {
        return socket;
    }
    if (errno != EADDRINUSE) {
        throw SystemError("cannot mark a tc filter as in use");
    }
    return {};
}

NetlinkRequest filter_request(uint16_t type, uint16_t flags, const Position& position) {
    NetlinkRequest request(type, flags,
                           tcmsg{.tcm_ifindex = static_cast<int>(position.index),
                                 .tcm_handle = position.handle,
                                 .tcm_parent = position.parent,
                                 .tcm_info = position.priority << 16 | htons(ETH_P_ALL)});
    mnl_attr_put_strz(request.get(), TCA_KIND, "bpf");
    return request;
}

std::vector<ListedFilter> list_filters(uint32_t index, uint32_t parent) {
    NetlinkRequest request(RTM_GETTFILTER, NLM_F_DUMP,
                           tcmsg{.tcm_ifindex = static_cast<int>(index), .tcm_parent = parent});
    mnl_attr_put_u32(request.get(), TCA_CHAIN, 0);
    std::vector<ListedFilter> filters;
    NetlinkSocket().exchange(request, "cannot list tc filters", [&](const nlmsghdr& message) {
        const auto& header = header_of<tcmsg>(message);
        const Attributes attributes(message, sizeof(header));
        const bool shares_priority =
            attributes.text(TCA_KIND) == "bpf" && TC_H_MIN(header.tcm_info) == htons(ETH_P_ALL);
        filters.push_back(
            {.position = {index, parent, header.tcm_info >> 16, header.tcm_handle},
             .shares_priority = shares_priority,
             .is_tusk = shares_priority &&
                        attributes.nested(TCA_OPTIONS).text(TCA_BPF_NAME) == filter_name});
    });
    return filters;
}

void remove_filter(const Position& position) {
    NetlinkRequest request = filter_request(RTM_DELTFILTER, 0, position);
    NetlinkSocket().exchange(request, "cannot remove tusk's tc filter");
}

void remove_stale_filters(uint32_t index, uint32_t parent) {
    for (const ListedFilter& filter : list_filters(index, parent)) {
        if (!filter.is_tusk) {
            continue;
        }
        try {
            if (const Descriptor claim = claim_handle(filter.position.handle)) {
                remove_filter(filter.position);
            }
        } catch (const SystemError& error) {
            if (error.code() != ENOENT) {  // its owner or another start was quicker
                throw;
            }
        }
    }
}

void ensure_qdisc(const Link& link) {
    NetlinkRequest request(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_EXCL,
                           tcmsg{.tcm_ifindex = static_cast<int>(link.index),
                                 .tcm_handle = TC_H_MAKE(TC_H_CLSACT, 0),
                                 .tcm_parent = TC_H_CLSACT});
    mnl_attr_put_strz(request.get(), TCA_KIND, "clsact");
    try {
        NetlinkSocket().exchange(request, "cannot add a clsact qdisc to " + link.name);
    } catch (const SystemError& error) {
        if (error.code() != EEXIST) {
            throw;
        }
    }
}

// Within one priority, the newest BPF filter runs first.
uint32_t first_usable_priority(const std::vector<ListedFilter>& filters) {
    uint32_t priority = 1;
    while (std::ranges::any_of(filters, [&](const ListedFilter& filter) {
        return filter.position.priority == priority && !filter.shares_priority;
    })) {
        ++priority;
    }
    return priority;
}

}  // namespace

ClsactFilter::ClsactFilter(int program, const Link& link, Direction direction)
    : position_{.index = link.index,
                .parent = direction == Direction::ingress ? ingress_parent : egress_parent} {
    ensure_qdisc(link);
    remove_stale_filters(link.index, ingress_parent);
    remove_stale_filters(link.index, egress_parent);

    // At random, and far above the small handles that other programs replace without looking.
    while (!claim_) {
        position_.handle = static_cast<uint32_t>(random_uint64()) | 1U << 30;
        claim_ = claim_handle(position_.handle);
    }
    position_.priority = first_usable_priority(list_filters(link.index, position_.parent));

    NetlinkRequest request = filter_request(RTM_NEWTFILTER, NLM_F_CREATE | NLM_F_EXCL, position_);
    nlattr* options = mnl_attr_nest_start(request.get(), TCA_OPTIONS);
    mnl_attr_put_u32(request.get(), TCA_BPF_FD, program);
    mnl_attr_put_strz(request.get(), TCA_BPF_NAME, filter_name);
    mnl_attr_put_u32(request.get(), TCA_BPF_FLAGS, TCA_BPF_FLAG_ACT_DIRECT);
    mnl_attr_put_u32(request.get(), TCA_BPF_FLAGS_GEN, TCA_CLS_FLAGS_SKIP_HW);
    mnl_attr_nest_end(request.get(), options);
    NetlinkSocket().exchange(
        request, fmt::format("cannot add a tc filter to {} {}", link.name, name_of(direction)));

    if (position_.priority > 1) {
        log_warning(fmt::format(
            "{} {}: another kind of tc filter holds priority 1, and packets that it takes are not "
            "counted",
            link.name, name_of(direction)));
    }
}

ClsactFilter::~ClsactFilter() {
    try {
        if (ClsactFilter::is_in_place()) {
            remove_filter(position_);
        }
    } catch (const SystemError& error) {
        if (error.code() != ENODEV) {
            log_warning(error.what());
        }
    }
}

bool ClsactFilter::is_in_place() const {
    return std::ranges::any_of(
        list_filters(position_.index, position_.parent),
        [this](const ListedFilter& filter) { return filter.position == position_; });
}

}  // namespace tusk
