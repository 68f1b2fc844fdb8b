#pragma once

#include <optional>
#include <vector>

#include <span>
#include "meter/counts.h"
#include "model/window.h"
#include "source/datapath/shared_state.h"

namespace tusk {

// The CPUs' counters, summed. They only grow.
struct CounterSums {
    Totals totals;
    uint64_t untracked_bytes = 0;
    uint64_t no_room = 0;
};

// Which source has which id, and what each has counted.
class Sources {
public:
    explicit Sources(const SharedState& state);

    // A place that returns before its closing was reported gets its old id. Null if none is free.
    std::optional<SourceId> open(const SourceInfo& info);
    void update(SourceId id, const SourceInfo& info);
    // The id is free once `report` has run.
    void close(SourceId id);
    void count_dropped(SourceId id, uint64_t packets);
    void count_queue_drops(SourceId id, uint64_t packets, bool is_overcounted);

    bool is_open(SourceId id) const { return sources_[id].state == State::open; }
    const SourceInfo& info(SourceId id) const { return sources_[id].info; }
    uint64_t dropped(SourceId id) const { return sources_[id].dropped + state_.unreadable(id); }
    // Those that the next window will list, in its order.
    std::vector<SourceId> listed() const;

    // No less than Ethernet's, which stands in where a source does not say.
    uint32_t largest_mtu() const;
    CounterSums since_start() const;
    // Fills in the window's totals and sources with what came since the last call. `tracked` is
    // what each source's flows reported, which stands in for the counters: those are read a moment
    // later, and the rows would not add up to them.
    void report(Window& window, std::span<const Counts> tracked);

private:
    enum class State : uint8_t { unused, open, closed };
    struct Source {
        State state = State::unused;
        SourceInfo info;
        uint64_t dropped = 0;
        CounterSums reported;
        uint64_t queue_drops = 0;  // these two since the last report
        bool is_overcounted = false;
    };

    void add_counters(SourceId id, CounterSums& sums) const;

    const SharedState& state_;
    std::vector<Source> sources_;
};

}  // namespace tusk
