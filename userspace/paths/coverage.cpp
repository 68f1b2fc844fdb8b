#include "paths/coverage.h"

#include <algorithm>

namespace tusk::paths {
namespace {

// An agent reads its wall clock anew for each batch, so they do not meet to the nanosecond.
constexpr std::chrono::microseconds batch_jitter(100);

// The end of the site's stretch that holds `time`, or null.
auto* end_of_stretch(auto& stretches, SiteId site, WallTime time) {
    auto entry = stretches.upper_bound({site, time});
    const bool found =
        entry != stretches.begin() && (--entry)->first.first == site && time <= entry->second;
    return found ? &entry->second : nullptr;
}

}  // namespace

void Coverage::add_batch(SiteId site, WallTime start, WallTime end, bool is_complete) {
    if (!is_complete) {
        last_gaps_[site] = end;
        return;
    }
    // Gaps are counted a moment after a batch ends, so one may reach into the next batch.
    const auto gap = last_gaps_.find(site);
    if (gap != last_gaps_.end() && std::chrono::abs(start - gap->second) <= batch_jitter) {
        start = end;
    }
    WallTime* const earlier = end_of_stretch(complete_, site, start - batch_jitter);
    WallTime& stretch_end = earlier != nullptr ? *earlier : complete_[{site, start}];
    stretch_end = std::max(stretch_end, end);
}

bool Coverage::covers(SiteId site, WallTime from, WallTime to) const {
    const WallTime* const end = end_of_stretch(complete_, site, from);
    return end != nullptr && to <= *end;
}

}  // namespace tusk::paths
