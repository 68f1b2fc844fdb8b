#include "source/live/drop_counter.h"

#include <algorithm>
#include <utility>

#include "source/live/interface_counters.h"

namespace tusk {
namespace {

// An ifb hands what it has shaped back to the device that it came from.
std::set<uint32_t> ifbs_of(const Link& link, const Links& links, const Qdiscs& qdiscs) {
    const auto is_ifb = [&](uint32_t index) {
        return links.contains(index) && links.at(index).kind == "ifb";
    };
    if (!qdiscs.contains(link.index) ||
        std::ranges::none_of(links, [&](const auto& entry) { return is_ifb(entry.first); })) {
        return {};
    }
    std::set<uint32_t> targets = redirect_targets(link.index, qdiscs.at(link.index));
    std::erase_if(targets, [&](uint32_t index) { return !is_ifb(index); });
    return targets;
}

}  // namespace

uint64_t drops_between(const Qdisc& before, const Qdisc& now) {
    if (now.kind != before.kind || now.handle != before.handle) {
        return now.drops;
    }
    const uint32_t added = now.drops - before.drops;  // the counter wraps
    if (added <= INT32_MAX) {
        return added;
    }
    // It fell, so the qdisc is new. But that of a multiqueue device only adds up its children's.
    return now.kind == "mq" || now.kind == "mqprio" ? 0 : now.drops;
}

EgressDrops DropCounter::take(const Link& link, const Links& links, const Qdiscs& qdiscs) {
    const std::map<uint32_t, Qdisc> before = std::exchange(queues_, {});
    const auto queue_drops = [&](uint32_t index) -> uint64_t {
        const Qdisc& now = queues_[index] =
            qdiscs.contains(index) ? qdiscs.at(index).root : Qdisc();
        return before.contains(index) ? drops_between(before.at(index), now) : 0;
    };
    EgressDrops drops{.in_queue = queue_drops(link.index)};
    for (const uint32_t ifb : ifbs_of(link, links, qdiscs)) {
        drops.in_queue += queue_drops(ifb);
    }
    const std::set<uint32_t> beneath = devices_beneath(links, link);
    for (const uint32_t lower : beneath) {
        drops.beneath += queue_drops(lower);
    }

    // A stacked device's own counter repeats what was refused beneath it.
    const auto counters = beneath.empty() ? read_interface_counters(link.index) : std::nullopt;
    const auto earlier =
        std::exchange(driver_drops_, counters ? counters->out.discards : std::nullopt);
    if (earlier && driver_drops_ > earlier) {
        drops.in_driver = *driver_drops_ - *earlier;
    }
    return drops;
}

}  // namespace tusk
