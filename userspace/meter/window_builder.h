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
    WindowBuilder(const MeterConfig& config, const Arena& arena, const MissLog& misses,
                  const SweepClock& clock);

    Estimator& estimator() { return *estimator_; }

    // Each takes in the flow's traffic since its last report.
    void add_late(const TrackedFlow& flow) { settle(flow, Fate::ended); }
    void end(const TrackedFlow& flow);
    void evict(const TrackedFlow& flow);
    // For each flow that is alive as the window closes. With `ends_now`, the input ends under it.
    void carry_over(const TrackedFlow& flow, bool ends_now);

    // Takes the totals from `sources`, and starts the next window.
    Window finish(Sources& sources, bool is_last);

private:
    enum class Fate : uint8_t { present, ended, evicted };

    void settle(const TrackedFlow& flow, Fate fate);
    double chance_of_delta(Fate fate);
    void add_delta(const TrackedFlow& flow, double chance);
    void hand_over_deltas(Window& window, const std::vector<SourceId>& listed);
    FlowKey key_of(const tusk_key& key, uint32_t tunnel_id) const;
    ProbedFlow probed(const Ledger& ledger) const;

    const MeterConfig& config_;
    const SweepClock& clock_;
    std::unique_ptr<Estimator> estimator_;
    ElephantList elephants_;
    std::vector<FlowDelta> deltas_;
    std::map<SourceId, Counts> left_out_;  // of the sample of deltas
    double evicted_deltas_ = 0;
    double ended_deltas_ = 0;
    double slots_;
    std::mt19937_64 coins_;
    std::optional<LifetimeStudy> lifetimes_;
    std::vector<ProbedFlow> still_alive_;
};

}  // namespace tusk
