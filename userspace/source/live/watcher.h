#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/error.h"
#include "source/live/link_monitor.h"
#include "source/live/selection.h"
#include "source/live/watched_interface.h"

namespace tusk {

// How many sources the datapath must have room for.
unsigned sources_needed(const Selection& selection, const WatchOptions& options);

// The warning for when globs match more than --max-interfaces.
std::string too_many_interfaces(const WatchOptions& options);

// Keeps hooks on the selected interfaces as they come and go.
class Watcher {
public:
    // Plans the hooks for all that are there now, and touches none. Throws Error.
    Watcher(WatchContext context, Selection selection, LinkMonitor& monitor);

    // Says what the hooks will cost, and attaches them. Throws Error, but not once a hook has
    // interrupted a link: a service that failed then would do so again at each restart. Such
    // failures are warnings, as all later ones are.
    void attach();

    // Logs which hooks were chosen and why, and what the user may not expect.
    void explain();
    std::string summary() const;

    // Brings the hooks in line with the monitor's links.
    void follow();
    // Whether `follow` should be called again after the next window, even if no link changes.
    bool awaits_free_source() const { return awaits_free_source_; }

    std::vector<int> ring_descriptors() const;
    // Counts what the rings have ready.
    void drain();
    // Also waits for the packets that they have not handed over yet.
    void flush();
    // Call it just before a window closes.
    void count_queue_drops();
    void detach();

private:
    void release_departed();
    // Those that are selected, not watched and not known to fail, in the order of their indexes.
    std::vector<Link> newcomers() const;
    bool has_room_for(const Link& link) const;
    // False if it has to wait for room. Throws Error.
    bool plan(const Link& link, const Qdiscs& qdiscs);
    // Whether a failure on this link is worth telling.
    bool is_missed(const Link& link) const;
    void give_up(const Link& link, const Error& error);
    void forget_unless_named(const std::string& name);
    // Of what has become true since the last call.
    void warn_of_surprises();

    WatchContext context_;
    Selection selection_;
    LinkMonitor& monitor_;
    std::map<std::string, WatchedInterface> interfaces_;
    Links refused_;  // as they were then; a change earns another try
    std::set<std::string> warnings_;
    bool awaits_free_source_ = false;
};

}  // namespace tusk
