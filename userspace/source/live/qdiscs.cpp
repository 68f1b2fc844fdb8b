#include "source/live/qdiscs.h"

#include <linux/gen_stats.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>

#include "source/live/netlink.h"

namespace tusk {
namespace {

// Each kind of filter has its own number for its list of actions.
uint16_t actions_attribute(const std::string& filter_kind) {
    static const std::map<std::string, uint16_t> attributes = {{"basic", TCA_BASIC_ACT},
                                                               {"flower", TCA_FLOWER_ACT},
                                                               {"fw", TCA_FW_ACT},
                                                               {"matchall", TCA_MATCHALL_ACT},
                                                               {"u32", TCA_U32_ACT}};
    const auto found = attributes.find(filter_kind);
    return found == attributes.end() ? 0 : found->second;
}

void add_redirect_targets(const nlmsghdr& filter, std::set<uint32_t>& targets) {
    const Attributes attributes(filter, sizeof(tcmsg));
    const Attributes actions =
        attributes.nested(TCA_OPTIONS).nested(actions_attribute(attributes.text(TCA_KIND)));
    for (uint16_t position = 1; actions.has(position); ++position) {
        const Attributes action = actions.nested(position);
        const auto mirred = action.nested(TCA_ACT_OPTIONS).number<tc_mirred>(TCA_MIRRED_PARMS);
        if (action.text(TCA_ACT_KIND) == "mirred" && mirred.eaction == TCA_EGRESS_REDIR) {
            targets.insert(mirred.ifindex);
        }
    }
}

}  // namespace

Qdiscs dump_qdiscs() {
    NetlinkRequest request(RTM_GETQDISC, NLM_F_DUMP, tcmsg{});
    Qdiscs qdiscs;
    NetlinkSocket().exchange(request, "cannot list qdiscs", [&](const nlmsghdr& message) {
        const auto& header = header_of<tcmsg>(message);
        if (header.tcm_parent != TC_H_ROOT && header.tcm_parent != TC_H_CLSACT) {
            return;
        }
        const Attributes attributes(message, sizeof(header));
        const auto queue = attributes.nested(TCA_STATS2).number<gnet_stats_queue>(TCA_STATS_QUEUE);
        DeviceQdiscs& device = qdiscs[header.tcm_ifindex];
        (header.tcm_parent == TC_H_ROOT ? device.root : device.ingress) = {
            attributes.text(TCA_KIND), header.tcm_handle, queue.drops, queue.requeues};
    });
    return qdiscs;
}

std::set<uint32_t> redirect_targets(uint32_t index, const DeviceQdiscs& qdiscs) {
    std::set<uint32_t> targets;
    const auto add_from = [&](uint32_t parent) {
        NetlinkRequest request(RTM_GETTFILTER, NLM_F_DUMP,
                               tcmsg{.tcm_ifindex = static_cast<int>(index), .tcm_parent = parent});
        NetlinkSocket().exchange(request, "cannot list tc filters", [&](const nlmsghdr& filter) {
            add_redirect_targets(filter, targets);
        });
    };
    if (qdiscs.root.handle != 0) {
        add_from(qdiscs.root.handle);
    }
    if (qdiscs.ingress.kind == "clsact") {
        add_from(TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_EGRESS));
    }
    return targets;
}

}  // namespace tusk
