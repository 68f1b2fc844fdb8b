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

// A stacked device's own counters only repeat what happened beneath it.
std::set<uint32_t> lowest_of(const Link& link, std::set<uint32_t> devices, const Links& links) {
    devices.insert(link.index);
    for (const auto& [index, other] : links) {
        devices.erase(other.master);
        if (other.lower != index && links.contains(other.lower)) {
            devices.erase(index);
        }
    }
    return devices;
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
    drops.in_driver = take_driver_drops(lowest_of(link, beneath, links));
    // Most drivers stop their queue before it is full, and then a requeue is no retry.
    drops.were_retried = link.kind == "veth" && before.contains(link.index) &&
                         queues_.at(link.index).requeues > before.at(link.index).requeues;
    return drops;
}

uint64_t DropCounter::take_driver_drops(const std::set<uint32_t>& devices) {
    const std::map<uint32_t, uint64_t> before = std::exchange(driver_drops_, {});
    uint64_t added = 0;
    for (const uint32_t index : devices) {
        if (const auto counters = read_interface_counters(index)) {
            // Some tunnels book as an error what the queue beneath them refuses.
            const uint64_t now = driver_drops_[index] =
                counters->out.discards.value_or(0) + counters->out.errors.value_or(0);
            added += before.contains(index) ? now - std::min(now, before.at(index)) : 0;
        }
    }
    return added;
}

}  // namespace tusk
