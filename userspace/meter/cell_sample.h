#pragma once

#include <functional>
#include <optional>

#include "meter/counts.h"
#include "source/datapath/shared_state.h"

namespace tusk {

// A flow of the flow-hash sample that has no key: see bpf/cell.h.
struct CellFlow {
    Counts counts;
    uint8_t step = 0;  // of its rate
    bool is_member = true;
    bool is_closing = false;
    bool is_new = false;  // the daemon had not seen it
    uint32_t idle_ticks = 0;
};

// The daemon's side of the cells, while the datapath goes on using them.
class CellSample {
public:
    // A cell's age is 0 after a packet, and then one more than its idle ticks.
    static constexpr uint32_t most_idle_ticks = TUSK_CELL_MOST_AGE - 1;

    explicit CellSample(const SharedState& state) : state_(state) {}

    size_t capacity() const { return state_.cells().size(); }
    uint64_t used() const { return read_shared(state_.control().cells_used); }
    // That a new flow finds another's fingerprint in its lines, and is lost in that flow.
    double collision_chance() const;

    // Frees the flow's cell, and returns what it held. `step` is the flow hash's.
    std::optional<CellFlow> take(uint64_t hash, uint8_t step);
    bool has_room(uint64_t hash, const Counts& counts) const;
    // Returns false if there is no room. `has_sent`: the flow has sent since the latest tick.
    bool put(uint64_t hash, const CellFlow& flow, bool has_sent);

    // Ages every cell by `ticks` and shows it to `has_ended`. Frees those that have ended and those
    // that the flow hash does not sample at `step`, and gives the others that step. Returns how
    // many it freed. They count as `used` until that number is given to `release`.
    uint64_t sweep(uint8_t step, uint32_t ticks,
                   const std::function<bool(const CellFlow&)>& has_ended);
    void release(uint64_t freed);

private:
    std::span<uint64_t> line(uint64_t hash, int choice) const;
    uint64_t* find(uint64_t hash) const;

    const SharedState& state_;
};

}  // namespace tusk
