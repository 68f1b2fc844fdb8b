#include "paths/coverage.h"

#include <algorithm>

namespace tusk::paths {
namespace {

// The stretch of the site that holds `time`, or null.
auto* stretch_at(auto& stretches, SiteId site, WallTime time) {
    auto entry = stretches.upper_bound({site, time});
    const bool found =
        entry != stretches.begin() && (--entry)->first.first == site && time <= entry->second.end;
    return found ? &entry->second : nullptr;
}

}  // namespace

void Coverage::add_batch(SiteId site, WallTime start, WallTime end) {
    // An agent reads its wall clock anew for each batch, so they do not meet to the nanosecond.
    constexpr std::chrono::microseconds jitter(100);
    if (Stretch* const earlier = stretch_at(stretches_, site, start - jitter)) {
        earlier->sure_to = std::max(earlier->sure_to, start);
        earlier->end = std::max(earlier->end, end);
    } else {
        stretches_[{site, start}] = {.end = end, .sure_from = end, .sure_to = start};
    }
}

void Coverage::add_sighting(SiteId site, WallTime time) {
    if (Stretch* const stretch = stretch_at(stretches_, site, time)) {
        stretch->sure_from = std::min(stretch->sure_from, time);
        stretch->sure_to = std::max(stretch->sure_to, time);
    }
}

bool Coverage::covers(SiteId site, WallTime from, WallTime to) const {
    const Stretch* const stretch = stretch_at(stretches_, site, from);
    return stretch != nullptr && stretch->sure_from <= from && to <= stretch->sure_to;
}

}  // namespace tusk::paths
