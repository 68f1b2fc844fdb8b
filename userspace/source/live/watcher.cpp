#include "source/live/watcher.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.h"
#include "base/text.h"

namespace tusk {
namespace {

// A failed attempt at XDP can itself bounce the carrier, which must not lead to the next attempt.
bool is_same_but_for_carrier(Link before, const Link& now) {
    before.is_up = now.is_up;
    return before == now;
}

bool has_vanished(const Link& link) {
    return !dump_links().contains(link.index);
}

}  // namespace

unsigned sources_needed(const Selection& selection, const WatchOptions& options) {
    const size_t interfaces =
        selection.name_count() + (selection.has_globs() ? options.max_interfaces : 0);
    return static_cast<unsigned>(interfaces) * (options.directions == Directions::both ? 2 : 1);
}

std::string too_many_interfaces(const WatchOptions& options) {
    return fmt::format(
        "more than {} interfaces match, and the rest are not watched; raise --max-interfaces",
        options.max_interfaces);
}

Watcher::Watcher(WatchContext context, Selection selection, LinkMonitor& monitor)
    : context_(context), selection_(std::move(selection)), monitor_(monitor) {
    const Qdiscs qdiscs = dump_qdiscs();
    for (const Link& link : newcomers()) {
        try {
            plan(link, qdiscs);
        } catch (const Error& error) {
            if (is_missed(link)) {
                throw;
            }
            give_up(link, error);
        }
    }
}

void Watcher::attach() {
    std::vector<WatchedInterface*> planned;
    for (auto& [name, interface] : interfaces_) {
        interface.announce_costs();
        planned.push_back(&interface);
    }
    std::ranges::stable_sort(planned, {}, &WatchedInterface::interrupts);
    const Qdiscs qdiscs = dump_qdiscs();
    bool has_interrupted = false;
    for (WatchedInterface* interface : planned) {
        try {
            interface->attach(monitor_.links(), qdiscs);
            has_interrupted = has_interrupted || interface->interrupts();
        } catch (const Error& error) {
            const Link link = interface->link();
            if (!has_interrupted && is_missed(link)) {
                throw;
            }
            give_up(link, error);
        }
    }
}

bool Watcher::is_missed(const Link& link) const {
    return selection_.is_named(link.name) || !has_vanished(link);
}

void Watcher::give_up(const Link& link, const Error& error) {
    refused_[link.index] = link;
    forget_unless_named(link.name);
    if (!has_vanished(link)) {
        log_warning(fmt::format("{} is not watched: {}", link.name, error.what()));
    }
}

void Watcher::explain() {
    for (const auto& [name, interface] : interfaces_) {
        if (interface.is_attached()) {
            log_note(interface.explanation());
        }
    }
    for (const std::string& warning : selection_.idle_glob_warnings(monitor_.links())) {
        log_warning(warning);
    }
    warn_of_surprises();
}

std::string Watcher::summary() const {
    std::vector<std::string> list;
    for (const auto& [name, interface] : interfaces_) {
        if (interface.is_attached()) {
            list.push_back(interface.summary());
        }
    }
    return list.empty() ? "no interface yet" : joined(list, ", ");
}

void Watcher::follow() {
    release_departed();
    context_.hooks.follow(monitor_.links());
    std::erase_if(refused_, [this](const auto& refusal) {
        const auto now = monitor_.links().find(refusal.first);
        return now == monitor_.links().end() ||
               !is_same_but_for_carrier(refusal.second, now->second);
    });
    awaits_free_source_ = false;
    const std::vector<Link> arrivals = newcomers();
    const Qdiscs qdiscs = arrivals.empty() ? Qdiscs() : dump_qdiscs();
    for (const Link& link : arrivals) {
        try {
            if (plan(link, qdiscs)) {
                WatchedInterface& interface = interfaces_.at(link.name);
                interface.announce_costs();
                interface.attach(monitor_.links(), qdiscs);
                log_note("now watching " + interface.explanation());
            }
        } catch (const Error& error) {
            give_up(link, error);
        }
    }
    warn_of_surprises();
}

void Watcher::release_departed() {
    std::vector<std::string> departed;
    bool was_renamed = false;
    for (auto& [name, interface] : interfaces_) {
        const Link* link = find_link(monitor_.links(), name);
        if (link != nullptr && interface.is_attached_to(*link)) {
            interface.update(*link);
        } else if (interface.is_attached()) {
            was_renamed = was_renamed || monitor_.links().contains(interface.link().index);
            interface.detach();
            departed.push_back(name);
        }
    }
    for (const std::string& name : departed) {
        log_note(name + " is gone; it will be watched again if it returns");
        forget_unless_named(name);
    }
    if (was_renamed) {
        monitor_.refresh();  // or our own XDP program would pass for somebody else's
    }
}

std::vector<Link> Watcher::newcomers() const {
    std::vector<Link> links;
    for (const auto& [index, link] : monitor_.links()) {
        const auto known = interfaces_.find(link.name);
        const bool is_watched = known != interfaces_.end() && known->second.is_attached();
        if (!is_watched && !refused_.contains(index) && selection_.matches(link.name)) {
            links.push_back(link);
        }
    }
    return links;
}

bool Watcher::has_room_for(const Link& link) const {
    const auto matched = std::ranges::count_if(
        interfaces_, [this](const auto& entry) { return !selection_.is_named(entry.first); });
    return selection_.is_named(link.name) || matched < context_.options.max_interfaces;
}

bool Watcher::plan(const Link& link, const Qdiscs& qdiscs) {
    if (!has_room_for(link)) {
        return false;
    }
    WatchedInterface& interface = interfaces_.try_emplace(link.name, context_).first->second;
    if (interface.plan(examine_device(link, monitor_.links(), qdiscs))) {
        return true;
    }
    forget_unless_named(link.name);
    awaits_free_source_ = true;
    return false;
}

// A named interface keeps its sources, so that no crowd of others can take its place.
void Watcher::forget_unless_named(const std::string& name) {
    if (!selection_.is_named(name)) {
        interfaces_.at(name).close_sources();
        interfaces_.erase(name);
    }
}

void Watcher::warn_of_surprises() {
    std::vector<Link> watched;
    for (const auto& [name, interface] : interfaces_) {
        if (interface.is_attached()) {
            watched.push_back(interface.link());
        }
    }
    const std::vector<std::string> stacked = stacking_warnings(monitor_.links(), watched);
    std::set<std::string> current(stacked.begin(), stacked.end());
    if (!std::ranges::all_of(newcomers(),
                             [this](const Link& link) { return has_room_for(link); })) {
        current.insert(too_many_interfaces(context_.options));
    }
    for (const std::string& warning : current) {
        if (!warnings_.contains(warning)) {
            log_warning(warning);
        }
    }
    warnings_ = std::move(current);
}

std::vector<int> Watcher::ring_descriptors() const {
    std::vector<int> descriptors;
    for (const auto& [name, interface] : interfaces_) {
        interface.add_ring_descriptors(descriptors);
    }
    return descriptors;
}

void Watcher::drain() {
    for (auto& [name, interface] : interfaces_) {
        interface.drain_rings();
    }
}

void Watcher::flush() {
    // All marks come first, so that the waits overlap.
    for (auto& [name, interface] : interfaces_) {
        interface.mark_rings();
    }
    drain();
}

void Watcher::count_queue_drops() {
    if (context_.options.directions == Directions::ingress) {
        return;
    }
    const Qdiscs qdiscs = dump_qdiscs();
    for (auto& [name, interface] : interfaces_) {
        interface.count_queue_drops(monitor_.links(), qdiscs);
    }
}

void Watcher::detach() {
    for (auto& [name, interface] : interfaces_) {
        interface.detach();
    }
}

}  // namespace tusk
