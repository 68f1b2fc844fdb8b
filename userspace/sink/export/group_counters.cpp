#include "sink/export/group_counters.h"

#include <algorithm>
#include "stats/shares/group_sums.h"

namespace tusk {
namespace {

constexpr Duration tenure = std::chrono::minutes(5);

}  // namespace

void GroupCounters::add(const Window& window) {
    const double seconds = std::max(to_seconds(window.length()), 1.0);
    for (auto& [key, counter] : counters_) {
        counter.age += window.length();
        counter.recent_bytes *= std::exp(-to_seconds(window.length()) / to_seconds(tenure));
    }
    Amount rest{static_cast<double>(window.totals.packets),
                static_cast<double>(window.totals.bytes)};
    size_t rank = 0;
    for (const Group& group : groups_of(window, by_, 0, SortBy::bytes)) {
        const Key key{group.place, group.name};
        if (++rank <= places_ && !counters_.contains(key) &&
            make_place(group.bytes.est / seconds)) {
            counters_[key] = {};
        }
        if (const auto found = counters_.find(key); found != counters_.end()) {
            const Amount traffic{std::round(group.packets.est), std::round(group.bytes.est)};
            found->second.traffic += traffic;
            found->second.recent_bytes += traffic.bytes;
            rest -= traffic;
        }
    }
    other_ += rest.rounded_up();
}

// A newcomer takes the place of the smallest that has had its time, if it is twice as fast.
bool GroupCounters::make_place(double bytes_per_second) {
    if (counters_.size() < places_) {
        return true;
    }
    const auto smallest = std::ranges::min_element(counters_, {}, [](const auto& entry) {
        return entry.second.age < tenure ? HUGE_VAL : entry.second.recent_bytes;
    });
    if (smallest->second.age < tenure ||
        2 * smallest->second.recent_bytes / to_seconds(tenure) >= bytes_per_second) {
        return false;
    }
    counters_.erase(smallest);
    return true;
}

}  // namespace tusk
