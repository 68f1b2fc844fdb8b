// What the meter's counts say about the traffic depends on how the method let packets in.
#pragma once

#include <memory>
#include <vector>

#include "meter/elephant_list.h"
#include "meter/flow_table.h"
#include "meter/miss_log.h"
#include "model/meter_config.h"

namespace tusk {

// The daemon's notes on one slot. All zero until a sweep has found the flow.
struct Ledger {
    Counts reported;
    uint32_t seen_packets = 0;  // the low bits, to tell whether it is still sending
    uint32_t first_sweep = 0;
    uint32_t last_sweep = 0;  // the first one after its latest packet
    float flow_rate = 0;      // its chance of being here as a whole flow; 0 if it may not be one
    float life_doubt = 0;     // the most packets that it can have sent before admission
    float window_doubt = 0;   // those of them that fall in its first window

    bool is_known() const { return first_sweep != 0; }
};
static_assert(sizeof(Ledger) == ledger_bytes_per_slot);

// A flow as the meter has just read it.
struct TrackedFlow {
    StoredKey stored;
    const tusk_admission& admission;
    Ledger& ledger;
    Counts counts;

    Counts unreported() const { return counts - ledger.reported; }
    // Of its door's hash or coin.
    double admission_rate() const { return (admission.rate + 1.0) / TUSK_CERTAIN; }
};

class Estimator {
public:
    virtual ~Estimator() = default;

    // Each flow is discovered once, and later either ended or evicted.
    virtual void discover(const TrackedFlow& flow, bool may_be_older) = 0;
    virtual void end(const TrackedFlow& flow) = 0;
    virtual void evict(const TrackedFlow& flow) = 0;
    // After a round of evictions, none of which had more packets than this.
    virtual void note_cut(uint64_t largest_evicted) = 0;
    // For each flow that is still in the table as a window closes.
    virtual void carry_over(const TrackedFlow& flow) = 0;

    // The flow's traffic in this window: as a row for the list, and weighted for sums.
    virtual ElephantList::Row row_of(const TrackedFlow& flow, bool evicted) const = 0;
    virtual void weigh(const TrackedFlow& flow, FlowDelta& delta) const = 0;
    virtual double least_elephant_row() const = 0;

    // The window has its totals. Turns the rows and `window.unlisted` into packets and bytes on
    // the wire, fills in the figures on flows, and starts afresh.
    virtual void report(std::vector<ElephantList::Row>& rows, Window& window, bool is_last) = 0;
};

// For adaptive, exact, hold and filter, which count every packet of a tracked flow.
std::unique_ptr<Estimator> make_holding_estimator(const MeterConfig& config, const MissLog& misses,
                                                  unsigned cpus);
// For random and periodic, which count only sampled packets.
std::unique_ptr<Estimator> make_skipping_estimator(const MeterConfig& config);

}  // namespace tusk
