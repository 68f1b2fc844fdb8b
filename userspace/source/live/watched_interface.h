#pragma once

#include <string>
#include <vector>

#include "source/live/hooks.h"
#include "source/live/promiscuity.h"
#include "source/live/source_book.h"

namespace tusk {

// What all watched interfaces share.
struct WatchContext {
    const WatchOptions& options;
    Engine engine;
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

    // In every direction or in none. False if the book has no room now. Throws Error.
    bool attach(const Link& link);
    // Counts what the rings still hold, and keeps the sources for the device's return.
    void detach();
    void close_sources();

    bool is_attached() const { return !hooks_.empty(); }
    // Whether the hooks are still there, and on this device.
    bool is_attached_to(const Link& link) const;
    const Link& link() const { return link_; }
    // Tells the book of a new MTU or speed.
    void update(const Link& link);

    void add_ring_descriptors(std::vector<int>& descriptors) const;
    void mark_rings();
    void drain_rings();

    std::string summary() const;      // "eth0 (ingress xdp, egress tc)"
    std::string explanation() const;  // the same with the reasons

private:
    SourceInfo source_info(Direction direction, Hook hook, const Driver& driver) const;
    void update_book(const Driver& driver);

    WatchContext context_;
    Link link_;
    std::map<Direction, SourceId> sources_;
    std::map<Direction, PlacedHook> hooks_;
};

}  // namespace tusk
