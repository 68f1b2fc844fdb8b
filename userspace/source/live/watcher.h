#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "source/live/link_monitor.h"
#include "source/live/selection.h"
#include "source/live/watched_interface.h"

namespace tusk {

// How many sources the datapath must have room for.
unsigned sources_needed(const Selection& selection, const WatchOptions& options);

// Keeps hooks on the selected interfaces as they come and go.
class Watcher {
public:
    // Attaches to all that are there now, or throws Error. Later failures are warnings.
    Watcher(WatchContext context, Selection selection, LinkMonitor& monitor);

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
    void detach();

private:
    void release_departed();
    // Those that are selected, not watched and not known to fail, in the order of their indexes.
    std::vector<Link> newcomers() const;
    bool has_room_for(const Link& link) const;
    // False if it has to wait for room. Throws Error.
    bool admit(const Link& link);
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
