#include "meter/miss_log.h"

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
    if (sums.totals.untracked_packets == seen_.totals.untracked_packets) {
        return;
    }
    const uint64_t shifts = shifts_so_far();
    add(now, {.packets = sums.totals.untracked_packets - seen_.totals.untracked_packets,
              .bytes = sums.untracked_bytes - seen_.untracked_bytes,
              .no_room = sums.no_room - seen_.no_room,
              .shifts = shifts - seen_shifts_,
              .narrowest = rates});
    seen_ = sums;
    seen_shifts_ = shifts;
}

void MissLog::add(Duration now, const Misses& misses) {
    window_ += misses;
    spell_ += misses;
    latest_ = now;
}

void MissLog::start_window(Duration now) {
    window_ = {};
    if (!is_recent(now)) {
        spell_ = {};
    }
}

}  // namespace tusk
