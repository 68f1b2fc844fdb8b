#pragma once

#include <unordered_set>
#include "meter/estimator.h"
#include "meter/flow_observer.h"
#include "meter/sweep_clock.h"

namespace tusk {

// When flows began and ended. A flow that has been listed is followed until it ends, and then its
// whole life is reported. So a report needs no bound for the windows that left it out.
class FlowLives {
public:
    struct Life {
        StoredKey stored;
        uint64_t hash = 0;
        TimeSpan span;
        Counts counts;
    };

    // `follows` is false where keys or counts are not those of single flows.
    FlowLives(const SweepClock& clock, Duration start, bool follows)
        : clock_(clock),
          start_(start),
          first_window_(start),
          window_start_(start),
          follows_(follows) {}

    void open_first_window(Duration now) { first_window_ = window_start_ = now; }
    // For tusk_details::began, of a flow that sent nothing before `time`.
    uint32_t stamp(Duration time) const;
    // Whether a stamp is so old that it will soon be taken for a new one.
    bool is_stale(uint32_t began, Duration now) const;
    // When its packets came that are not yet reported.
    TimeSpan span_in_window(const TrackedFlow& flow, Duration now) const;

    void mark(ElephantList::Row& row, const TrackedFlow& flow, bool has_ended) const;
    // Before the flow is settled.
    void end(const TrackedFlow& flow, Duration now);
    void evict(const TrackedFlow& flow) { followed_.erase(flow.hash); }

    // Sets the times and the peak rate of a listed flow, and follows it from now on.
    void list(const ElephantList::Row& row, Elephant& flow, Moment now);
    // The lives that ended in this window, of flows that were listed. Starts the next window.
    std::vector<Life> take_finished(Duration now);

private:
    uint32_t began_of(const TrackedFlow& flow) const;
    Duration time_of(uint32_t began, Duration now) const;
    Duration time_of_sweep(uint32_t sweep, Duration now) const;

    const SweepClock& clock_;
    Duration start_;
    Duration first_window_;
    Duration window_start_;
    bool follows_;
    std::unordered_set<uint64_t> followed_;  // by hash
    std::vector<Life> finished_;
    std::unordered_map<uint64_t, Life> unproven_;  // not followed, but this window may list them
};

// To the millisecond, as records give it.
inline WallTime wall_time_of(Duration steady, Moment now) {
    return std::chrono::round<std::chrono::milliseconds>(now.at(steady).wall);
}

}  // namespace tusk
