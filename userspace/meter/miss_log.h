#pragma once

#include "meter/misses.h"
#include "meter/sources.h"

namespace tusk {

// Follows the misses over the two stretches of time that the estimators ask about.
class MissLog {
public:
    MissLog(const SharedState& state, Duration horizon) : state_(state), horizon_(horizon) {}

    // Takes in what the datapath has missed since the last call, and returns what went untracked.
    Counts update(Duration now, const Sources& sources, const Rates& rates);
    // No flow has now lost more than `most` to evictions in this window.
    void add_evictions(Duration now, const Counts& traffic, const Amount& most, const Rates& rates);

    const Misses& in_window() const { return window_; }
    // The overload episode began when nothing had been missed for a whole horizon. No flow that is
    // still untracked, or that ends untracked in this window, is older.
    const Misses& in_episode() const { return episode_; }
    // Whether a flow that first shows now may have begun earlier.
    bool is_recent(Duration now) const {
        return episode_.traffic.packets > 0 && now - latest_ <= horizon_;
    }
    // Since the start, as of the latest update.
    const Totals& totals() const { return seen_.totals; }
    // Of the untracked packets, and no less than any source's MTU.
    double largest_packet() const { return largest_packet_; }
    MissBounds bounds() const { return {state_.layout(), largest_packet_}; }

    void start_window(Duration now);

private:
    void add(Duration now, const Misses& misses);

    const SharedState& state_;
    Duration horizon_;
    Misses window_;
    Misses episode_;
    Misses slice_;  // the latest part of the episode
    Duration slice_start_{};
    Duration latest_{};
    double largest_packet_ = 0;
    CounterSums seen_;
    uint64_t seen_shifts_ = 0;
    uint64_t seen_unplaced_ = 0;
};

}  // namespace tusk
