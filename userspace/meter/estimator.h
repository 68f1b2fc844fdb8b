// What the meter's counts say about the traffic depends on how the method let packets in.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "meter/elephant_list.h"
#include "meter/miss_log.h"
#include "meter/slot_states.h"
#include "model/meter_config.h"

namespace tusk {

// A flow as the meter has just read it.
struct TrackedFlow {
    StoredKey stored;
    uint64_t hash = 0;
    const tusk_details& details;
    SlotState state;
    SlotSweeps sweeps;
    Counts counts;

    Counts unreported() const { return counts - state.reported; }
    bool is_new() const { return state.phase != SlotState::Phase::reported; }
    tusk_rule rule() const { return static_cast<tusk_rule>(details.rule & TUSK_RULE_MASK); }
    // Once the flow has been discovered, its bytes are known only if it won the coin.
    Counts first() const { return {details.first_packets, details.first_bytes}; }
    // That of the admitting packet, if it won the coin: see wins_coin in bpf/admission_rules.h.
    double coin_chance(const tusk_settings& settings) const {
        const double rate = chance_at(settings.widest_coin_rate, details.step);
        const auto stake =
            static_cast<double>(tusk_stake(&settings, details.first_packets, details.first_bytes));
        return (settings.features & TUSK_WEIGHS_BYTES) != 0 || stake == 1
                   ? std::min(1.0, rate * stake)
                   : 1 - std::pow(1 - rate, stake);
    }
    // Of being in the flow-hash sample; 0 if it is not.
    double sample_chance(const tusk_settings& settings) const {
        return state.sample_step == SlotState::not_sampled
                   ? 0
                   : chance_at(settings.widest_flow_rate, state.sample_step);
    }
};

class Estimator {
public:
    virtual ~Estimator() = default;

    // Each flow is discovered once, and later either ended or evicted. The first two of these
    // return its SlotState::missed.
    virtual uint64_t discover(const TrackedFlow& flow, const Amount& forgotten) = 0;
    virtual uint64_t missed_in_life(const TrackedFlow& flow) const = 0;
    virtual void end(const TrackedFlow& flow) = 0;
    virtual void evict(const TrackedFlow& flow) = 0;
    // After a round of evictions, none of which had more packets than this.
    virtual void note_cut(uint64_t largest_evicted) = 0;
    // For each flow that is still in the table as a window closes.
    virtual void carry_over(const TrackedFlow& flow) = 0;

    // For a member of the flow-hash sample, with its chance of being one. Every member has a birth,
    // but only one in a cell ends by `end_keyless`.
    virtual void note_birth(double chance, double collision_chance) = 0;
    virtual void end_keyless(const Counts& counts, double chance, double collision_chance) = 0;

    // The flow's traffic in this window: as a row for the list, and weighted for sums.
    virtual ElephantList::Row row_of(const TrackedFlow& flow) const = 0;
    virtual void weigh(const TrackedFlow& flow, FlowDelta& delta) const = 0;
    // The share of the traffic that rows count.
    virtual double row_scale() const = 0;
    // The most that any flow can have sent untracked, after this many of the window's Bloom shifts.
    // It is nothing where `report` allows for untracked packets itself.
    virtual Amount most_untracked(uint64_t shifts) const = 0;

    // The window has its totals. Turns the rows and `window.unlisted` into packets and bytes on
    // the wire, fills in the figures on flows, and starts afresh.
    virtual void report(std::vector<ElephantList::Row>& rows, Window& window, bool is_last) = 0;
};

// For adaptive, exact, hold and filter, which count every packet of a tracked flow.
std::unique_ptr<Estimator> make_holding_estimator(const MeterConfig& config,
                                                  const tusk_settings& settings,
                                                  const MissLog& misses);
// For random and periodic, which count only sampled packets.
std::unique_ptr<Estimator> make_skipping_estimator(const MeterConfig& config,
                                                   const MissLog& misses);

}  // namespace tusk
