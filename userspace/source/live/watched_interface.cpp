#include "source/live/watched_interface.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.h"
#include "base/text.h"

namespace tusk {

bool WatchedInterface::plan(const Device& device) {
    device_ = device;
    plans_.clear();
    for (const Direction direction : directions_for(link(), context_.options.directions)) {
        plans_.push_back({.direction = direction,
                          .choice = choose_hook(device, direction, context_.options.hook,
                                                context_.hooks.means())});
    }
    for (HookPlan& plan : plans_) {
        if (!sources_.contains(plan.direction)) {
            const auto source = context_.book.open(source_info(plan.direction, plan.choice.hook));
            if (!source) {
                return false;
            }
            sources_[plan.direction] = *source;
        }
        plan.source = sources_.at(plan.direction);
        context_.hooks.prepare(device, plan);
    }
    return true;
}

bool WatchedInterface::interrupts() const {
    return std::ranges::any_of(plans_, [](const HookPlan& plan) { return plan.choice.interrupts; });
}

void WatchedInterface::announce_costs() const {
    std::set<std::string> said;
    for (const HookPlan& plan : plans_) {
        if (!plan.choice.cost.empty() && said.insert(plan.choice.cost).second) {
            log_note(link().name + ": " + plan.choice.cost);
        }
    }
}

void WatchedInterface::attach(const Links& links, const Qdiscs& qdiscs) {
    context_.hooks.follow(links);
    // Egress first, so that no link is reset for XDP only to be given up again.
    std::map<Direction, PlacedHook> placed;
    for (auto plan = plans_.rbegin(); plan != plans_.rend(); ++plan) {
        placed[plan->direction] = context_.hooks.place(device_, *plan);
    }
    if (context_.promiscuity != nullptr) {
        context_.promiscuity->add(link());
    }
    hooks_ = std::move(placed);
    update_book();
    drops_ = {};
    count_queue_drops(links, qdiscs);
}

void WatchedInterface::count_queue_drops(const Links& links, const Qdiscs& qdiscs) {
    const auto egress = hooks_.find(Direction::egress);
    if (egress != hooks_.end()) {
        const EgressDrops drops = drops_.take(link(), links, qdiscs);
        const bool is_overcounted = drops.in_driver > 0 || drops.were_retried ||
                                    (drops.beneath > 0 && !context_.hooks.counts_at_ports(link()));
        context_.book.count_queue_drops(sources_.at(Direction::egress),
                                        drops.in_queue + drops.beneath + drops.in_driver,
                                        is_overcounted);
    }
}

void WatchedInterface::detach() {
    mark_rings();
    drain_rings();
    if (context_.promiscuity != nullptr && is_attached()) {
        context_.promiscuity->remove(link());
    }
    hooks_.clear();
}

void WatchedInterface::close_sources() {
    for (const auto& [direction, source] : sources_) {
        context_.book.close(source);
    }
    sources_.clear();
}

bool WatchedInterface::is_attached_to(const Link& link) const {
    return is_attached() && link.index == device_.link.index &&
           std::ranges::all_of(
               hooks_, [](const auto& entry) { return entry.second.attachment->is_in_place(); });
}

void WatchedInterface::update(const Link& link) {
    if (link != device_.link) {
        device_.link = link;
        device_.driver = query_driver(link);
        update_book();
    }
}

SourceInfo WatchedInterface::source_info(Direction direction, Hook hook) const {
    return {.place = {link().name, direction},
            .hook = std::string(name_of(hook)),
            .ifindex = link().index,
            .mtu = link().mtu,
            .link_bits_per_second = device_.driver.bits_per_second};
}

void WatchedInterface::update_book() {
    for (const auto& [direction, hook] : hooks_) {
        context_.book.update(sources_.at(direction), source_info(direction, hook.choice.hook));
    }
}

void WatchedInterface::add_ring_descriptors(std::vector<int>& descriptors) const {
    for (const auto& [direction, hook] : hooks_) {
        if (hook.ring != nullptr) {
            descriptors.push_back(hook.ring->descriptor());
        }
    }
}

void WatchedInterface::mark_rings() {
    for (const auto& [direction, hook] : hooks_) {
        if (hook.ring != nullptr) {
            hook.ring->mark();
        }
    }
}

void WatchedInterface::drain_rings() {
    for (const auto& [direction, hook] : hooks_) {
        if (const uint64_t dropped = hook.ring != nullptr ? hook.ring->drain() : 0; dropped > 0) {
            context_.book.count_dropped(sources_.at(direction), dropped);
        }
    }
}

std::string WatchedInterface::summary() const {
    std::vector<std::string> list;
    for (const auto& [direction, hook] : hooks_) {
        list.push_back(fmt::format("{} {}", name_of(direction), name_of(hook.choice.hook)));
    }
    return fmt::format("{} ({})", link().name, joined(list, ", "));
}

std::string WatchedInterface::explanation() const {
    const auto by = [](std::string_view what, const HookChoice& choice) {
        return fmt::format("{} by {} ({})", what, name_of(choice.hook), choice.reason);
    };
    const auto& [direction, first] = *hooks_.begin();
    const HookChoice& last = hooks_.rbegin()->second.choice;
    if (hooks_.size() == 1) {
        const bool left_out_egress = context_.options.directions == Directions::both;
        return fmt::format("{}: {}{}", link().name, by(name_of(direction), first.choice),
                           left_out_egress ? "; its egress is the same packets" : "");
    }
    if (first.choice.reason == last.reason) {
        return fmt::format("{}: {}", link().name, by("both directions", last));
    }
    return fmt::format("{}: {}, {}", link().name, by("ingress", first.choice), by("egress", last));
}

}  // namespace tusk
