#include "meter/slot_states.h"

#include <algorithm>
#include <bit>

namespace tusk {
namespace {

constexpr uint32_t most_reported_packets = (1 << 20) - 1;
constexpr uint32_t most_reported_bytes = (1 << 30) - 1;

// Exact up to 255, and under 1% too high from there to 2^38.
constexpr uint32_t fraction_bits = 7;
constexpr uint32_t largest_code = (1 << 12) - 1;

uint32_t encode_rounding_up(uint64_t value) {
    const uint64_t exponent = std::bit_width(value >> (fraction_bits + 1));
    const uint64_t digits = (value + (uint64_t{1} << exponent) - 1) >> exponent;
    return static_cast<uint32_t>(
        std::min<uint64_t>((exponent << fraction_bits) + digits, largest_code));
}

uint64_t decode(uint32_t code) {
    const uint32_t exponent = std::max(code >> fraction_bits, 1U) - 1;
    return uint64_t{code - (exponent << fraction_bits)} << exponent;
}

}  // namespace

SlotStates::SlotStates(const FlowTable& table, bool has_all_sweeps)
    : table_(table),
      memory_(table.slots() * sizeof(Packed), -1, "the memory of --memory"),
      packed_(reinterpret_cast<Packed*>(memory_.data())),
      sweeps_(has_all_sweeps ? table.slots() : 0) {}

SlotState SlotStates::load(Slot slot) const {
    const Packed& packed = packed_[slot];
    return {
        .phase = static_cast<SlotState::Phase>(packed.phase),
        .reported = packed.reported_packets == most_reported_packets
                        ? large_.at(slot)
                        : Counts{packed.reported_packets, packed.reported_bytes},
        .missed = decode(packed.missed),
        .sample_step = is_known(slot) ? table_.details(slot).sample_step : SlotState::not_sampled};
}

void SlotStates::store(Slot slot, const SlotState& state) {
    Packed& packed = packed_[slot];
    packed.phase = static_cast<uint32_t>(state.phase) & 3;
    packed.missed = encode_rounding_up(state.missed) & largest_code;
    const Counts& reported = state.reported;
    if (reported.packets < most_reported_packets && reported.bytes <= most_reported_bytes) {
        packed.reported_packets = reported.packets & most_reported_packets;
        packed.reported_bytes = reported.bytes & most_reported_bytes;
    } else {
        packed.reported_packets = most_reported_packets;
        large_[slot] = reported;
    }
    table_.details(slot).sample_step = state.sample_step;
}

void SlotStates::clear(Slot slot) {
    if (packed_[slot].reported_packets == most_reported_packets) {
        large_.erase(slot);
    }
    packed_[slot] = {};
}

void SlotStates::begin_sweep(uint32_t number) {
    sweep_ = std::max(sweep_, number);
}

void SlotStates::note_discovery(Slot slot) {
    note_packets(slot, 0);
    if (!sweeps_.empty()) {
        sweeps_[slot].first = sweep_;
    }
}

}  // namespace tusk
