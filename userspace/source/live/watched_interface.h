#pragma once

#include <string>
#include <vector>

#include "source/live/drop_counter.h"
#include "source/live/hooks.h"
#include "source/live/promiscuity.h"
#include "source/live/source_book.h"

namespace tusk {

// What all watched interfaces share.
struct WatchContext {
    const WatchOptions& options;
    Hooks& hooks;
    SourceBook& book;
    Promiscuity* promiscuity;  // null unless asked for
};

// One interface name: its sources, and the hooks on whichever device has the name now.
class WatchedInterface {
public:
    explicit WatchedInterface(WatchContext context) : context_(context) {}
    WatchedInterface(const WatchedInterface&) = delete;
    WatchedInterface& operator=(const WatchedInterface&) = delete;

    // Chooses the hooks and loads their programs, but leaves the device alone. False if the book
    // has no room now. Throws Error.
    bool plan(const Device& device);
    // Whether the planned hooks interrupt traffic as they come and go.
    bool interrupts() const;
    void announce_costs() const;
    // As planned, in every direction or in none. Throws Error.
    void attach(const Links& links, const Qdiscs& qdiscs);
    // Counts what the rings still hold, and keeps the sources for the device's return.
    void detach();
    void close_sources();

    bool is_attached() const { return !hooks_.empty(); }
    // Whether the hooks are still there, and on this device.
    bool is_attached_to(const Link& link) const;
    const Link& link() const { return device_.link; }
    // Tells the book of a new MTU or speed.
    void update(const Link& link);

    // Tells the book what the host's queues have dropped since the last call.
    void count_queue_drops(const Links& links, const Qdiscs& qdiscs);

    void add_ring_descriptors(std::vector<int>& descriptors) const;
    void mark_rings();
    void drain_rings();

    std::string summary() const;      // "eth0 (ingress tc, egress tracepoint)"
    std::string explanation() const;  // the same with the reasons

private:
    SourceInfo source_info(Direction direction, Hook hook) const;
    void update_book();

    WatchContext context_;
    Device device_;
    std::map<Direction, SourceId> sources_;
    std::vector<HookPlan> plans_;
    std::map<Direction, PlacedHook> hooks_;
    DropCounter drops_;
};

}  // namespace tusk
