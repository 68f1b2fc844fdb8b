#include "paths/hash_use.h"

#include <algorithm>

namespace tusk::paths {

void HashUse::add(const Sighting& sighting) {
    Span& span = spans_[sighting.site][hash_of_label(sighting.label)];
    span.first = std::min(span.first, sighting.time);
    span.last = std::max(span.last, sighting.time);
}

std::vector<TrajectoryHash> HashUse::hashes_of(SiteId site) const {
    std::vector<TrajectoryHash> hashes;
    if (const auto found = spans_.find(site); found != spans_.end()) {
        for (const auto& [hash, span] : found->second) {
            hashes.push_back(hash);
        }
    }
    return hashes;
}

bool HashUse::used_only(SiteId site, TrajectoryHash hash, WallTime from, WallTime to) const {
    const auto found = spans_.find(site);
    if (found == spans_.end() || !found->second.contains(hash)) {
        return false;
    }
    const Span& own = found->second.at(hash);
    return std::ranges::all_of(found->second, [&](const auto& entry) {
        const auto& [other_hash, other] = entry;
        // The other's turn may have begun just after this one's last sighting, or have lasted
        // until its first.
        const WallTime start =
            own.first < other.first ? std::min(own.last, other.first) : WallTime::min();
        const WallTime end =
            own.last > other.last ? std::max(own.first, other.last) : WallTime::max();
        return other_hash == hash || to < start || from > end;
    });
}

}  // namespace tusk::paths
