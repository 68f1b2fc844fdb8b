#pragma once

#include <unordered_map>

#include "base/mapping.h"
#include "bpf/rates.h"
#include "meter/flow_table.h"

namespace tusk {

// What the daemon knows of a flow in the table.
struct SlotState {
    enum class Phase : uint8_t {
        unknown,  // no sweep has found the flow yet
        whole,    // not yet reported, and counted from its first packet
        late,     // not yet reported, and it may have sent before it got in
        reported,
    };
    static constexpr uint8_t not_sampled = TUSK_LAST_STEP;

    Phase phase = Phase::unknown;
    Counts reported;
    // A bound on the weight that it sent unseen: in this window until it is reported, and from
    // then on in its life.
    uint64_t missed = 0;
    uint8_t sample_step = not_sampled;  // of its chance to be in the flow-hash sample
};

// The sweeps that found a flow, and that followed its latest packet.
struct SlotSweeps {
    uint32_t first = 0;
    uint32_t last = 0;
};

// Keeps each slot's state in twelve bytes, and one of its details.
class SlotStates {
public:
    // Without `has_all_sweeps` a sweep's number has 16 bits, so no flow may stay idle for longer.
    static constexpr int32_t most_idle_sweeps = 30'000;

    SlotStates(const FlowTable& table, bool has_all_sweeps);

    bool is_known(Slot slot) const { return packed_[slot].phase != 0; }
    void prefetch(Slot slot) const { __builtin_prefetch(&packed_[slot]); }
    SlotState load(Slot slot) const;
    void store(Slot slot, const SlotState& state);
    void clear(Slot slot);

    // Sweeps' numbers never fall.
    void begin_sweep(uint32_t number);
    void note_discovery(Slot slot);
    // How many packets came since the last `note_packets`, modulo 2^16.
    uint16_t news(Slot slot, uint16_t packets) const {
        return static_cast<uint16_t>(packets - packed_[slot].seen_packets);
    }
    void note_packets(Slot slot, uint16_t packets) {
        packed_[slot].seen_packets = packets;
        packed_[slot].last_sweep = static_cast<uint16_t>(sweep_);
        if (!sweeps_.empty()) {
            sweeps_[slot].last = sweep_;
        }
    }
    // For a flow that this sweep has not noted, or after the sweep.
    uint32_t last_sweep(Slot slot) const {
        return sweeps_.empty()
                   ? settled_ - static_cast<uint16_t>(settled_ - packed_[slot].last_sweep)
                   : sweeps_[slot].last;
    }
    void end_sweep() { settled_ = sweep_; }
    // The first is 0 without `has_all_sweeps`.
    SlotSweeps sweeps(Slot slot) const {
        return sweeps_.empty() ? SlotSweeps{0, last_sweep(slot)} : sweeps_[slot];
    }

private:
    struct Packed {
        uint32_t phase : 2;
        uint32_t reported_bytes : 30;
        uint32_t reported_packets : 20;  // all ones: see large_
        uint32_t missed : 12;            // as a floating-point number, rounded up
        uint16_t seen_packets;
        uint16_t last_sweep;
    };
    static_assert(sizeof(Packed) == slot_state_bytes && sizeof(SlotSweeps) == slot_sweeps_bytes);

    const FlowTable& table_;
    Mapping memory_;  // so that a page is resident only once a flow has used it
    Packed* packed_;
    std::vector<SlotSweeps> sweeps_;
    // What was reported of the few flows of a million packets or a gigabyte.
    std::unordered_map<Slot, Counts> large_;
    uint32_t sweep_ = 1;
    uint32_t settled_ = 1;  // the latest sweep that is over
};

}  // namespace tusk
