#include "meter/cell_sample.h"

#include <algorithm>

#include "bpf/rates.h"

namespace tusk {
namespace {

constexpr uint64_t known_bit = uint64_t{1} << TUSK_CELL_KNOWN_SHIFT;
constexpr uint64_t closing_bit = uint64_t{1} << TUSK_CELL_CLOSING_SHIFT;

bool is_free(const uint64_t& cell) {
    return read_shared(cell) == 0;
}

uint64_t fingerprint_of(uint64_t cell) {
    return cell >> TUSK_CELL_FINGERPRINT_SHIFT;
}

// Rates have fewer significant bits than fingerprints, so the bits that are gone do not matter.
bool is_below_rate(uint64_t fingerprint, uint8_t step) {
    constexpr uint64_t one = uint64_t{1} << TUSK_FINGERPRINT_FRACTION_BITS;
    const uint64_t rank = (one + fingerprint % one) << fingerprint / one;
    return rank / one < tusk_rate_at(TUSK_CERTAIN, step);
}

uint32_t age_of(uint64_t cell) {
    return cell >> TUSK_CELL_AGE_SHIFT & TUSK_CELL_MOST_AGE;
}

// The datapath may have been throttled as far as `lowest_step` when it made a new cell.
CellFlow unpack(uint64_t cell, uint8_t lowest_step) {
    const auto recorded = static_cast<uint8_t>(cell >> TUSK_CELL_STEP_SHIFT);
    const uint8_t step = (cell & known_bit) == 0 ? std::max(recorded, lowest_step) : recorded;
    return {.counts = {tusk_cell_packets(cell), tusk_cell_bytes(cell)},
            .step = step,
            .is_member = step != TUSK_LAST_STEP && is_below_rate(fingerprint_of(cell), step),
            .is_closing = (cell & closing_bit) != 0,
            .is_new = (cell & known_bit) == 0,
            .idle_ticks = std::max(age_of(cell), 1U) - 1};
}

uint64_t pack(uint64_t fingerprint, const CellFlow& flow, bool is_idle) {
    const uint64_t age = is_idle ? std::min(flow.idle_ticks, CellSample::most_idle_ticks) + 1 : 0;
    return tusk_cell_plus(fingerprint << TUSK_CELL_FINGERPRINT_SHIFT |
                              uint64_t{flow.step} << TUSK_CELL_STEP_SHIFT | known_bit |
                              age << TUSK_CELL_AGE_SHIFT | (flow.is_closing ? closing_bit : 0),
                          flow.counts.packets, flow.counts.bytes);
}

// On failure `before` becomes what the cell holds.
// NOLINTNEXTLINE(readability-non-const-parameter): the atomic writes them
bool replace(uint64_t& cell, uint64_t& before, uint64_t after) {
    return before == after || __atomic_compare_exchange_n(&cell, &before, after, false,
                                                          __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

}  // namespace

// Half of the ranks below a rate share its exponent, a quarter the next one, and so on. So two
// fingerprints have the same exponent one time in three. A flow meets those in two lines.
double CellSample::collision_chance() const {
    const double load = static_cast<double>(used() + 1) / static_cast<double>(capacity());
    return 2 * TUSK_LINE_CELLS * load / 3 / (1 << TUSK_FINGERPRINT_FRACTION_BITS);
}

std::span<uint64_t> CellSample::line(uint64_t hash, int choice) const {
    const uint64_t index =
        tusk_scale(tusk_line_position(hash, choice), state_.settings().offsets.cell_lines);
    return state_.cells().subspan(index * TUSK_LINE_CELLS, TUSK_LINE_CELLS);
}

uint64_t* CellSample::find(uint64_t hash) const {
    const uint64_t fingerprint = tusk_fingerprint(tusk_flow_rank(hash));
    for (const int choice : {0, 1}) {
        for (uint64_t& cell : line(hash, choice)) {
            if (fingerprint_of(read_shared(cell)) == fingerprint) {
                return &cell;
            }
        }
    }
    return nullptr;
}

std::optional<CellFlow> CellSample::take(uint64_t hash, uint8_t step) {
    uint64_t* cell = used() > 0 ? find(hash) : nullptr;
    if (cell == nullptr) {
        return std::nullopt;
    }
    const uint64_t taken = __atomic_exchange_n(cell, 0, __ATOMIC_SEQ_CST);
    __atomic_fetch_sub(&state_.control().cells_used, 1, __ATOMIC_SEQ_CST);
    return unpack(taken, step);
}

bool CellSample::has_room(uint64_t hash, const Counts& counts) const {
    return capacity() > 0 && tusk_cell_has_room(0, counts.packets, counts.bytes) &&
           (std::ranges::any_of(line(hash, 0), is_free) ||
            std::ranges::any_of(line(hash, 1), is_free));
}

bool CellSample::put(uint64_t hash, const CellFlow& flow, bool has_sent) {
    if (!has_room(hash, flow.counts)) {
        return false;
    }
    const std::span<uint64_t> first = line(hash, 0);
    const std::span<uint64_t> second = line(hash, 1);
    const bool takes_second =
        std::ranges::count_if(second, is_free) > std::ranges::count_if(first, is_free);
    const uint64_t packed = pack(tusk_fingerprint(tusk_flow_rank(hash)), flow, !has_sent);
    for (uint64_t& cell : takes_second ? second : first) {
        if (uint64_t free = 0; is_free(cell) && replace(cell, free, packed)) {
            __atomic_fetch_add(&state_.control().cells_used, 1, __ATOMIC_SEQ_CST);
            return true;
        }
    }
    return false;
}

uint64_t CellSample::sweep(uint8_t step, uint32_t ticks,
                           const std::function<bool(const CellFlow&)>& has_ended) {
    if (used() == 0) {
        return 0;
    }
    uint64_t freed = 0;
    for (uint64_t& cell : state_.cells()) {
        uint64_t before = read_shared(cell);
        if (before == 0) {
            continue;
        }
        // Once a packet has cleared the age, only a tick sets it again.
        const auto older = [&](uint64_t packed) {
            CellFlow flow = unpack(packed, step);
            flow.idle_ticks += age_of(packed) > 0 ? ticks : 0;
            return flow;
        };
        // A packet that comes as the flow ends is lost to its size, and the flow still ends.
        const bool goes = has_ended(older(before)) || !is_below_rate(fingerprint_of(before), step);
        for (bool is_done = false; !is_done;) {
            CellFlow flow = older(before);
            flow.step = std::max(flow.step, step);
            const bool is_idle = ticks > 0 || age_of(before) > 0;
            is_done = replace(cell, before, goes ? 0 : pack(fingerprint_of(before), flow, is_idle));
        }
        freed += goes ? 1 : 0;
    }
    return freed;
}

void CellSample::release(uint64_t freed) {
    __atomic_fetch_sub(&state_.control().cells_used, freed, __ATOMIC_SEQ_CST);
}

}  // namespace tusk
