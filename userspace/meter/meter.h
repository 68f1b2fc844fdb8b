#pragma once

#include <optional>
#include <vector>

#include "meter/cell_sample.h"
#include "meter/eviction.h"
#include "meter/ipsec_write_off.h"
#include "meter/pace.h"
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

    // Call `tend` at `next_sweep`, and as soon as may be once memory `is_crowded`.
    Duration next_sweep() const { return clock_.next_due(); }
    bool is_crowded() const { return is_table_crowded() || cells_.used() > crowded_cells_; }
    // Whether a crowded table is waiting for slots to be freed.
    bool is_busy() const { return table_.is_retiring() && table_.occupied() >= crowded_from_; }
    void tend(Duration now);
    // Right after a sweep, says that no packet comes before `now`. The sweeps that could change
    // nothing are left out.
    void rest_until(Duration now);

    // Between sweeps, an estimate.
    double flows_in_table() const { return static_cast<double>(table_.live()) / slots_per_flow_; }

    void set_observer(FlowObserver* observer) { builder_.set_observer(observer); }
    // Needed only if the first window opens later than the meter starts.
    void open_first_window(Duration now) { builder_.lives().open_first_window(now); }
    // `wall` is the wall clock's time, for the flows' own times.
    Window close_window(Duration now, WallTime wall = {});
    // Ends every flow. No more packets may enter the datapath.
    Window finish(Duration now, WallTime wall = {});

private:
    template <typename Visit>
    void for_each_flow(Visit visit) const {
        table_.for_each_live(visit, [this](Slot slot) { states_.prefetch(slot); });
    }
    template <typename Visit>
    void for_each_of(std::span<const Slot> slots, Visit visit) const {
        table_.for_each(slots, visit, [this](Slot slot) { states_.prefetch(slot); });
    }
    TrackedFlow read(Slot slot) const;
    // Takes in what has gone untracked, and adapts the admission rules to it.
    void take_stock(Duration now);
    void remember_rates(Duration now);
    void sweep(Duration now, uint32_t number);
    void end(Slot slot);
    void discover_all(Duration now, const std::vector<Slot>& admitted);
    // What is known of the time since the previous sweep, in which a new flow got in.
    struct Past {
        bool had_misses = false;
        bool had_cells = false;
        uint8_t unbroken_step = 0;
        uint32_t stamp = 0;  // of its start
    };
    void discover(Slot slot, const Past& past);
    void join_duplicates(Slot slot);
    // With `ends_all`, the input ends under the flows.
    void sweep_cells(Duration now, bool ends_all = false);
    // Returns whether the flow has ended.
    bool judge_cell(const CellFlow& flow, bool ends_now);
    void note_birth(const CellFlow& flow);
    double turns_of(Duration stay, Duration now) const;
    void relax(Duration now);
    void free_retired(Duration now);
    Window report(Moment moment, bool is_last);
    uint64_t slots_at(double load) const;

    // In making_room.cpp.
    uint64_t affordable_slots() const;
    bool is_table_crowded() const {
        return table_.live() >= crowded_from_ || (control_.uses_cells() && has_outgrown_cache());
    }
    bool has_outgrown_cache() const;
    void make_room(Duration now);
    Standing standing_of(Slot slot) const;
    struct Plan {
        Cut cut;
        uint64_t moving_to_cells = 0;
    };
    Plan plan_cut() const;
    bool move_to_cell(Slot slot, const TrackedFlow& flow);
    void evict_below(const Cut& cut, Duration now);

    MeterConfig config_;
    Datapath& datapath_;
    FlowTable table_;
    SlotStates states_;
    CellSample cells_;
    Sources sources_;
    IpsecWriteOff ipsec_;
    SweepClock clock_;
    AdmissionControl control_;
    MissLog misses_;
    WindowBuilder builder_;
    uint64_t crowded_from_;
    uint64_t crowded_cells_;
    Pace pace_;

    Duration swept_;            // when the latest sweep was
    uint64_t next_ending_ = 0;  // the first sweep that can end a flow that it found
    uint64_t flows_ = 0;        // in the table, and discovered
    double slots_per_flow_ = 1;
    uint32_t cell_tick_ = 0;  // up to which the cells have aged
    uint8_t cell_step_ = 0;   // the flow hash's, as the cells last had it

    // Since the last regular sweep.
    struct Turnover {
        Duration start{};
        Counts untracked;
        uint64_t admitted = 0;
        uint64_t admitting_bytes = 0;
        uint64_t new_cells = 0;
        uint64_t from_cells = 0;  // of the admitted
        uint64_t ended = 0;
        double stays = 0;  // of those that ended, in idle timeouts
    };
    Turnover turnover_;
};

}  // namespace tusk
