#pragma once

#include <deque>

#include "bpf/rates.h"
#include "meter/counts.h"
#include "model/meter_config.h"
#include "source/datapath/shared_state.h"

namespace tusk {

// How freely the three rules admit flows.
struct Rates {
    double flow = 1;
    double coin = 1;               // for an untracked packet of the mean size
    uint64_t bloom_threshold = 0;  // a weight; 0 without stages
    uint64_t bloom_grain = 1;
};

// What the table and the cells took in and missed since the last regular sweep.
struct Load {
    double turns = 0;              // how many such periods a flow stays, on average
    uint64_t admissions = 0;       // to the table
    uint64_t admitting_bytes = 0;  // of their first packets
    uint64_t new_cells = 0;
    Counts untracked;
    double slots_per_flow = 1;
    uint64_t live_slots = 0;
};

inline double chance_at(uint64_t widest, uint32_t step) {
    return static_cast<double>(tusk_rate_at(widest, step)) / TUSK_CERTAIN;
}

// The least step at which a rate of 1 has fallen to `share`.
uint8_t step_down_to(double share);

// Sets the rates of the admission rules, and remembers how low they have been.
class AdmissionControl {
public:
    // A flow that is silent for `horizon` has surely ended.
    AdmissionControl(const MeterConfig& config, const SharedState& state, Duration horizon);

    // As the datapath applies them now, with its throttle.
    uint8_t flow_step() const;
    Rates current() const;
    bool uses_cells() const { return uses_cells_; }
    bool admits_all() const { return !uses_cells_ && current().flow == 1; }
    double flow_rate_at(uint8_t step) const;
    bool samples(uint64_t hash, uint8_t step) const;

    // Call before anything that may ease the throttle, such as freeing slots.
    void remember(Duration now);
    // Call after `remember`, once every flow admitted so far has been discovered.
    void forget_before_horizon(Duration now);
    // A flow that this step samples cannot have sent a packet unseen by the flow hash.
    uint8_t unbroken_step() const { return lowest_.empty() ? 0 : lowest_.front().step; }

    // After the table was cut to the flows of `kept_weight` or more. From now on the flow-hash
    // sample goes into the cells, if there are any. New flows' first packets bring `arriving` bytes
    // in the time that a flow stays.
    void tighten(uint8_t flow_step, uint64_t kept_weight, double arriving);
    // Lowers the flow hash so that `wanted` cells, at its present rate, become few enough.
    void fit_cells(uint64_t wanted);
    // Sets the grain of the stages for so many untracked packets a second.
    void set_pace(double untracked_rate);
    // Lowers the coin for traffic that has just gone untracked.
    void note_untracked(const Counts& traffic);
    // Raises the rates as far as the table would stay under `target` slots.
    void relax(const Load& load, uint64_t target, uint64_t limit);

private:
    struct Moment {
        Duration time;
        uint8_t step;
    };

    double cell_target() const;
    uint64_t threshold() const;
    void raise_flow_rate(double factor);
    void publish();

    const SharedState& state_;
    const tusk_settings& settings_;
    Method method_;
    Duration horizon_;
    uint64_t least_threshold_;
    uint64_t threshold_;
    uint64_t grain_ = 1;
    uint64_t packet_size_ = TUSK_WEIGHT_BYTES;  // of those lately untracked
    uint8_t flow_step_ = 0;
    bool uses_cells_ = false;
    double offered_bytes_ = 0;   // to the coin, in the time that a flow stays
    std::deque<Moment> lowest_;  // rising in time and in rate, so that the front is the lowest
};

}  // namespace tusk
