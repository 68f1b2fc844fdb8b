#pragma once

#include <map>
#include <set>
#include <vector>

#include "meter/sources.h"
#include "model/samples.h"
#include "model/trajectory_config.h"

namespace tusk {

// The part of the taps that is trajectory sampling: what was observed, and what was missed.
class ObservationReader {
public:
    ObservationReader(const TrajectoryConfig& config, const SharedState& state,
                      const Sources& sources);

    void add(const tusk_observation& record, WallTime time);
    // After each drain of the ring.
    void count_gaps();
    size_t pending() const { return observations_.size(); }
    // Moves all since the last call into `batch`.
    void fill(SampleBatch& batch);

private:
    // As of the last count.
    struct Counted {
        uint64_t lost = 0;
        uint64_t skipped = 0;
        bool was_open = false;
    };

    TrajectoryConfig config_;
    const SharedState& state_;
    const Sources& sources_;
    std::vector<Counted> counted_;  // by source
    std::vector<Observation> observations_;
    std::map<Place, ObservationGaps> gaps_;
    std::set<Place> came_or_went_;  // in this batch
    bool has_counted_ = false;
    bool has_warned_of_cut_ = false;
};

}  // namespace tusk
