#include "source/live/watched_interface.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"

namespace tusk {

bool WatchedInterface::attach(const Link& link) {
    link_ = link;
    const Driver driver = query_driver(link);
    std::map<Direction, HookChoice> plans;
    for (const Direction direction : directions_for(link, context_.options.directions)) {
        plans[direction] = choose_hook(link, driver, direction, context_.options, context_.engine);
    }
    for (const auto& [direction, plan] : plans) {
        if (!sources_.contains(direction)) {
            const auto source = context_.book.open(source_info(direction, plan.hook, driver));
            if (!source) {
                return false;
            }
            sources_[direction] = *source;
        }
    }

    // Egress first, so that no link is reset for XDP only to be given up again.
    std::map<Direction, PlacedHook> placed;
    for (auto plan = plans.rbegin(); plan != plans.rend(); ++plan) {
        const Direction direction = plan->first;
        placed[direction] =
            context_.hooks.place(link, direction, sources_.at(direction), plan->second);
    }
    if (context_.promiscuity != nullptr) {
        context_.promiscuity->add(link);
    }
    hooks_ = std::move(placed);
    update_book(driver);
    return true;
}

void WatchedInterface::detach() {
    mark_rings();
    drain_rings();
    if (context_.promiscuity != nullptr && is_attached()) {
        context_.promiscuity->remove(link_);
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
    return is_attached() && link.index == link_.index &&
           std::ranges::all_of(
               hooks_, [](const auto& entry) { return entry.second.attachment->is_in_place(); });
}

void WatchedInterface::update(const Link& link) {
    if (link != link_) {
        link_ = link;
        update_book(query_driver(link));
    }
}

SourceInfo WatchedInterface::source_info(Direction direction, Hook hook,
                                         const Driver& driver) const {
    return {.place = {link_.name, direction},
            .hook = std::string(name_of(hook)),
            .ifindex = link_.index,
            .mtu = link_.mtu,
            .link_bits_per_second = driver.bits_per_second};
}

void WatchedInterface::update_book(const Driver& driver) {
    for (const auto& [direction, hook] : hooks_) {
        context_.book.update(sources_.at(direction),
                             source_info(direction, hook.choice.hook, driver));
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
    return fmt::format("{} ({})", link_.name, joined(list, ", "));
}

std::string WatchedInterface::explanation() const {
    const auto by = [](std::string_view what, const HookChoice& choice) {
        return fmt::format("{} by {} ({})", what, name_of(choice.hook), choice.reason);
    };
    const auto& [direction, first] = *hooks_.begin();
    const HookChoice& last = hooks_.rbegin()->second.choice;
    if (hooks_.size() == 1) {
        const bool left_out_egress = context_.options.directions == Directions::both;
        return fmt::format("{}: {}{}", link_.name, by(name_of(direction), first.choice),
                           left_out_egress ? "; its egress is the same packets" : "");
    }
    if (first.choice.reason == last.reason) {
        return fmt::format("{}: {}", link_.name, by("both directions", last));
    }
    return fmt::format("{}: {}, {}", link_.name, by("ingress", first.choice), by("egress", last));
}

}  // namespace tusk
