#include "meter/miss_log.h"

#include <utility>

#include "model/packet_sizes.h"

namespace tusk {

uint64_t MissLog::shifts_so_far() const {
    uint64_t shifts = 0;
    if (arena_.settings().bloom_stages > 0) {
        for (unsigned cpu = 0; cpu < arena_.blueprint().site.cpus; ++cpu) {
            shifts += read_shared(arena_.bloom(cpu).epoch);
        }
    }
    return shifts;
}

void MissLog::update(Duration now, const LaneSums& sums, const DoorRates& rates) {
    // What a hook could not count had no chance at any door, like a packet that found no room.
    const Totals added = sums.totals - seen_.totals;
    if (added.untracked_packets + added.dropped == 0) {
        return;
    }
    const uint64_t shifts = shifts_so_far();
    add(now, {.packets = added.untracked_packets + added.dropped,
              .bytes = sums.untracked_bytes - seen_.untracked_bytes + added.dropped * ethernet_mtu,
              .no_room = sums.no_room - seen_.no_room + added.dropped,
              .shifts = shifts - seen_shifts_,
              .narrowest = rates});
    seen_ = sums;
    seen_shifts_ = shifts;
}

void MissLog::add(Duration now, const Misses& misses) {
    window_ += misses;
    spell_ += misses;
    slice_ += misses;
    packets_ever_ += misses.packets;
    latest_ = now;
}

void MissLog::start_window(Duration now) {
    window_ = {};
    if (!is_recent(now)) {
        spell_ = slice_ = {};
        slice_start_ = now;
    } else if (now - slice_start_ > horizon_ && slice_.packets > 0) {
        // A spell can last for months. Its sums go on, but its worst moments must pass.
        const Misses whole = std::exchange(spell_, std::exchange(slice_, {}));
        spell_.packets = whole.packets;
        spell_.bytes = whole.bytes;
        spell_.shifts = whole.shifts;
        slice_start_ = now;
    }
}

}  // namespace tusk
