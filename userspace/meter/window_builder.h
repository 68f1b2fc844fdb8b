#pragma once

#include <map>
#include <memory>
#include <random>

#include "meter/estimator.h"
#include "meter/flow_lives.h"
#include "meter/sweep_clock.h"
#include "stats/shape/lifetimes.h"

namespace tusk {

// Takes in what happens to the tracked flows, and makes a Window of it.
class WindowBuilder {
public:
    WindowBuilder(const MeterConfig& config, const SharedState& state, const MissLog& misses,
                  const SweepClock& clock, Sources& sources, Duration start);

    Estimator& estimator() { return *estimator_; }
    FlowLives& lives() { return lives_; }
    void set_observer(FlowObserver* observer) { observer_ = observer; }
    // The time of what follows.
    void set_time(Duration now) { now_ = now; }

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

    // Takes the totals from the sources, and starts the next window.
    Window finish(Moment now, bool is_last);

private:
    enum class Fate : uint8_t { present, cut_short, ended, evicted };

    SlotState settle(const TrackedFlow& flow, Fate fate, const Amount& forgotten = {});
    bool keep_with_chance(FlowDelta& delta, double chance);
    void add_delta(const TrackedFlow& flow, Fate fate);
    void list(Window& window, const std::vector<ElephantList::Row>& rows, Moment now);
    void hand_over_deltas(Window& window, const std::vector<SourceId>& listed);
    FlowKey key_of(const StoredKey& stored) const;
    std::optional<ProbedFlow> probed(const TrackedFlow& flow) const;

    const MeterConfig& config_;
    const tusk_settings& settings_;
    const MissLog& misses_;
    const SweepClock& clock_;
    Sources& sources_;
    FlowObserver* observer_ = nullptr;
    Duration now_;
    FlowLives lives_;
    std::vector<Counts> tracked_;  // by source, in this window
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
