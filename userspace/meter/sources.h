#pragma once

#include <optional>
#include <vector>

#include "model/window.h"
#include "source/datapath/arena.h"

namespace tusk {

// The lanes' counters, summed. They only grow.
struct LaneSums {
    Totals totals;
    uint64_t untracked_bytes = 0;
    uint64_t no_room = 0;
};

// Which source has which id, and what each has counted.
class Sources {
public:
    explicit Sources(const Arena& arena);

    // A place that returns before its closing was reported gets its old id. Null if none is free.
    std::optional<SourceId> open(const SourceInfo& info);
    void update(SourceId id, const SourceInfo& info);
    // The id is free once `report` has run.
    void close(SourceId id);
    void count_dropped(SourceId id, uint64_t packets);
    void count_queue_drops(SourceId id, uint64_t packets, bool is_overcounted);

    bool is_open(SourceId id) const { return sources_[id].state == State::open; }
    const SourceInfo& info(SourceId id) const { return sources_[id].info; }
    uint64_t dropped(SourceId id) const { return sources_[id].dropped + arena_.unreadable(id); }
    // Those that the next window will list, in its order.
    std::vector<SourceId> listed() const;

    LaneSums since_start() const;
    // Fills in the window's totals and sources with what came since the last call.
    void report(Window& window);

private:
    enum class State : uint8_t { unused, open, closed };
    struct Source {
        State state = State::unused;
        SourceInfo info;
        uint64_t dropped = 0;
        LaneSums reported;
        uint64_t queue_drops = 0;  // these two since the last report
        bool is_overcounted = false;
    };

    void add_lanes(SourceId id, LaneSums& sums) const;

    const Arena& arena_;
    std::vector<Source> sources_;
};

}  // namespace tusk
