#include "paths/topology.h"

#include <algorithm>

namespace tusk::paths {
namespace {

// True also where `key` has no set.
bool all_listed(const auto& sets, const auto& key, const auto& condition) {
    const auto found = sets.find(key);
    return found == sets.end() || std::ranges::all_of(found->second, condition);
}

}  // namespace

void Topology::learn(const Trajectory& trajectory) {
    for (size_t i = 1; i < trajectory.size(); ++i) {
        const Sighting& from = trajectory[i - 1];
        links_[{from.site, trajectory[i].site}].add(trajectory[i].time - from.time);
    }
    const auto [entry, is_new] = paths_.insert(sites_of(trajectory));
    if (!is_new) {
        return;
    }
    const std::vector<SiteId>& path = *entry;
    entries_.insert(path.front());
    for (size_t i = 1; i < path.size(); ++i) {
        after_[path[i - 1]].insert(path[i]);
        before_[path[i]].insert(path[i - 1]);
        for (size_t later = i + 1; later < path.size(); ++later) {
            first_between_[{path[i - 1], path[later]}].insert(path[i]);
        }
    }
}

// For this packet, from `from` to `to` after its sighting.
bool Topology::was_watching(SiteId site, const Sighting& packet, Duration from, Duration to) const {
    return coverage_.covers(site, packet.time + from, packet.time + to) &&
           hashes_.used_only(site, hash_of_label(packet.label), packet.time + from,
                             packet.time + to);
}

bool Topology::would_see(SiteId next, const Sighting& sighting) const {
    const Delays& delays = links_.at({sighting.site, next});
    return was_watching(next, sighting, delays.shortest(), delays.longest());
}

bool Topology::is_watched_after(const Sighting& sighting) const {
    return all_listed(after_, sighting.site,
                      [&](SiteId next) { return would_see(next, sighting); });
}

bool Topology::is_watched_before(const Sighting& sighting) const {
    return all_listed(before_, sighting.site, [&](SiteId previous) {
        const Delays& delays = links_.at({previous, sighting.site});
        return was_watching(previous, sighting, -delays.longest(), -delays.shortest());
    });
}

bool Topology::may_have_missed_hop(const Sighting& from, SiteId to) const {
    return !all_listed(first_between_, LinkId{from.site, to},
                       [&](SiteId between) { return would_see(between, from); });
}

}  // namespace tusk::paths
