#pragma once

#include <map>
#include <memory>
#include <random>

#include "meter/estimator.h"
#include "meter/sweep_clock.h"
#include "stats/shape/lifetimes.h"

namespace tusk {

// Takes in what happens to the tracked flows, and makes a Window of it.
class WindowBuilder {
public:
    WindowBuilder(const MeterConfig& config, const SharedState& state, const MissLog& misses,
                  const SweepClock& clock);

    Estimator& estimator() { return *estimator_; }

    // Returns SlotState::missed.
    uint64_t discover(const TrackedFlow& flow);
    // Each takes in the flow's traffic since its last report, and returns its state after that.
    SlotState end(const TrackedFlow& flow);
    SlotState evict(const TrackedFlow& flow);
    // For each flow that is alive as the window closes. With `ends_now`, the input ends under it.
    SlotState carry_over(const TrackedFlow& flow, bool ends_now);
    // For packets that found a slot just as it was retired.
    void add_stragglers(const TrackedFlow& flow);
    // What evictions have cost a flow at most, after `evict`.
    Amount lost_by(const TrackedFlow& flow) const;

    // Takes the totals from `sources`, and starts the next window.
    Window finish(Sources& sources, bool is_last);

private:
    enum class Fate : uint8_t { present, ended, evicted };

    SlotState settle(const TrackedFlow& flow, Fate fate, const Amount& forgotten = {});
    double chance_of_delta(const FlowDelta& delta, Fate fate);
    void add_delta(const TrackedFlow& flow, Fate fate);
    void hand_over_deltas(Window& window, const std::vector<SourceId>& listed);
    FlowKey key_of(const StoredKey& stored) const;
    std::optional<ProbedFlow> probed(const TrackedFlow& flow) const;

    const MeterConfig& config_;
    const tusk_settings& settings_;
    const MissLog& misses_;
    const SweepClock& clock_;
    std::unique_ptr<Estimator> estimator_;
    ElephantList elephants_;
    std::vector<FlowDelta> deltas_;
    std::map<SourceId, Counts> left_out_;  // of the sample of deltas
    double evicted_bytes_ = 0;
    double ended_deltas_ = 0;
    double slots_;
    std::mt19937_64 coins_;
    std::optional<LifetimeStudy> lifetimes_;
    std::vector<ProbedFlow> still_alive_;
};

}  // namespace tusk
