#pragma once

#include <optional>
#include <vector>

#include "meter/eviction.h"
#include "meter/ipsec_write_off.h"
#include "meter/window_builder.h"

namespace tusk {

// Looks after a datapath's table: ages flows, keeps room, and reads it out window by window.
// Times are on any steady clock; the caller puts the wall clock's on each Window.
class Meter {
public:
    Meter(MeterConfig config, Datapath& datapath, Duration start);
    Meter(const Meter&) = delete;
    Meter& operator=(const Meter&) = delete;

    // Null while every id is in use, or closed but not yet reported.
    std::optional<SourceId> open_source(const SourceInfo& info) { return sources_.open(info); }
    void update_source(SourceId id, const SourceInfo& info) { sources_.update(id, info); }
    // Its flows end with this window.
    void close_source(SourceId id) { sources_.close(id); }
    void count_dropped(SourceId id, uint64_t packets) { sources_.count_dropped(id, packets); }
    void count_queue_drops(SourceId id, uint64_t packets, bool is_overcounted) {
        sources_.count_queue_drops(id, packets, is_overcounted);
    }
    const Sources& sources() const { return sources_; }

    // Call `tend` at `next_sweep`, and as soon as may be once the table `is_crowded`.
    Duration next_sweep() const { return clock_.next_due(); }
    bool is_crowded() const { return table_.live() >= crowded_from_; }
    // Whether a crowded table is waiting for slots to be freed.
    bool is_busy() const { return table_.is_retiring() && table_.occupied() >= crowded_from_; }
    void tend(Duration now);
    // Says that no packet comes before `now`. If no sweep can change anything, they are left out.
    void rest_until(Duration now);

    Window close_window(Duration now);
    // Ends every flow. No more packets may enter the datapath.
    Window finish(Duration now);

private:
    TrackedFlow read(Slot slot);
    void take_stock(Duration now);
    void sweep(Duration now, uint32_t number);
    void end(Slot slot);
    void discover(Slot slot, uint32_t sweep_number);
    void join_twins(Slot slot);
    void widen_doors(Duration now);
    Standing standing_of(Slot slot) const;
    void make_room(Duration now);
    void free_retired(Duration now);
    Window report(Duration now, bool is_last);
    uint64_t flows_at(double load) const;

    MeterConfig config_;
    Datapath& datapath_;
    FlowTable table_;
    std::vector<Ledger> ledgers_;  // by slot
    Sources sources_;
    IpsecWriteOff ipsec_;
    SweepClock clock_;
    Doors doors_;
    MissLog misses_;
    WindowBuilder builder_;
    uint64_t crowded_from_;

    Duration swept_;  // when the latest sweep was

    // Since the last regular sweep.
    struct Turnover {
        Duration start{};
        uint64_t untracked_before = 0;
        uint64_t admitted = 0;
        uint64_t ended = 0;
        double stay_seconds = 0;  // of those that ended, up to an idle timeout each
    };
    Turnover turnover_;
};

}  // namespace tusk
