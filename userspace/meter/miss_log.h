#pragma once

#include "meter/misses.h"
#include "meter/sources.h"

namespace tusk {

// Follows the misses over the two stretches of time that the estimators ask about.
class MissLog {
public:
    MissLog(const Arena& arena, Duration horizon) : arena_(arena), horizon_(horizon) {}

    // Takes in what the datapath has missed since the last call.
    void update(Duration now, const LaneSums& sums, const DoorRates& rates);
    void add(Duration now, const Misses& misses);

    const Misses& in_window() const { return window_; }
    // Since the last time that nothing was missed for a whole horizon: no flow that is still
    // untracked, or that ends untracked in this window, is older.
    const Misses& in_spell() const { return spell_; }
    // Whether a flow that first shows now may have begun earlier.
    bool is_recent(Duration now) const { return spell_.packets > 0 && now - latest_ <= horizon_; }

    // Whether nothing was missed before this window.
    bool began_in_window() const { return window_.packets == packets_ever_; }

    void start_window(Duration now);

private:
    uint64_t shifts_so_far() const;

    const Arena& arena_;
    Duration horizon_;
    Misses window_;
    Misses spell_;
    Misses slice_;  // the latest part of the spell
    Duration slice_start_{};
    uint64_t packets_ever_ = 0;
    Duration latest_{};
    LaneSums seen_;
    uint64_t seen_shifts_ = 0;
};

}  // namespace tusk
