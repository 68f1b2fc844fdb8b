#include "meter/miss_log.h"

#include <utility>

#include "bpf/rates.h"

namespace tusk {

Counts MissLog::update(Duration now, const Sources& sources, const Rates& rates) {
    const CounterSums sums = sources.since_start();
    const uint64_t mtu = sources.largest_mtu();
    largest_packet_ =
        static_cast<double>(std::max<uint64_t>(mtu, read_shared(state_.control().largest_packet)));
    const Totals added = sums.totals - seen_.totals;
    if (added.untracked_packets + added.dropped == 0) {
        seen_.totals = sums.totals;
        return {};
    }
    const Counts untracked{added.untracked_packets, sums.untracked_bytes - seen_.untracked_bytes};
    const uint64_t shifts = read_shared(state_.control().bloom_epoch);
    const uint64_t unplaced = read_shared(state_.overload().unplaced_weight);
    // What a hook could not count had no chance with any rule, like a packet that found no room.
    add(now, {.traffic = untracked + Counts{added.dropped, added.dropped * mtu},
              .no_room = sums.no_room - seen_.no_room + added.dropped,
              .unplaced_weight = unplaced - seen_unplaced_ +
                                 added.dropped * tusk_weight(&state_.settings(), 1, mtu),
              .shifts = shifts - seen_shifts_,
              .lowest = rates});
    seen_ = sums;
    seen_shifts_ = shifts;
    seen_unplaced_ = unplaced;
    return untracked;
}

void MissLog::add_evictions(Duration now, const Counts& traffic, const Amount& most,
                            const Rates& rates) {
    const Amount more = larger(most, window_.evicted) - window_.evicted;
    add(now, {.traffic = traffic, .evicted = more, .lowest = rates});
}

void MissLog::add(Duration now, const Misses& misses) {
    window_ += misses;
    episode_ += misses;
    slice_ += misses;
    latest_ = now;
}

void MissLog::start_window(Duration now) {
    window_ = {};
    if (!is_recent(now)) {
        episode_ = slice_ = {};
        slice_start_ = now;
    } else if (now - slice_start_ > horizon_ && slice_.traffic.packets > 0) {
        // An episode can last for months. Its sums go on, but its worst moments must pass.
        const Misses whole = std::exchange(episode_, std::exchange(slice_, {}));
        episode_.traffic = whole.traffic;
        episode_.shifts = whole.shifts;
        slice_start_ = now;
    }
}

}  // namespace tusk
