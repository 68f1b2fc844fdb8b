#include "paths/travel_order.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace tusk::paths {
namespace {

// What one host saw at one TTL.
struct Visit {
    WallTime first = WallTime::max();
    bool received = false;
    bool sent = false;

    int stage() const { return (received ? 1 : 0) - (sent ? 1 : 0); }
};

}  // namespace

void sort_by_travel(std::span<Sighting> sightings, const Sites& sites) {
    std::ranges::sort(sightings, {}, &Sighting::time);
    std::map<std::pair<uint8_t, uint32_t>, Visit> visits;
    std::map<std::pair<uint8_t, SiteId>, WallTime> stops;
    for (const Sighting& sighting : sightings) {
        Visit& visit = visits[{sighting.ttl, sites.host_of(sighting.site)}];
        const Direction direction = sites[sighting.site].place.direction;
        visit.first = std::min(visit.first, sighting.time);
        visit.received |= direction == Direction::ingress;
        visit.sent |= direction == Direction::egress;
        stops.try_emplace({sighting.ttl, sighting.site}, sighting.time);
    }
    std::ranges::sort(sightings, {}, [&](const Sighting& sighting) {
        const uint32_t host = sites.host_of(sighting.site);
        const Visit& visit = visits.at({sighting.ttl, host});
        return std::tuple(-sighting.ttl, visit.stage(), visit.first, host,
                          stops.at({sighting.ttl, sighting.site}), sighting.site, sighting.time);
    });
}

void cut_at_first_return(Trajectory& trajectory, const Sites& sites) {
    for (auto hop = trajectory.begin(); hop != trajectory.end(); ++hop) {
        const auto earlier = std::ranges::find(trajectory.begin(), hop, hop->site, &Sighting::site);
        if (earlier == hop) {
            continue;
        }
        const bool forwarded = earlier + 1 == hop && earlier->ttl == hop->ttl + 1 &&
                               sites[hop->site].place.direction == Direction::none;
        if (!forwarded) {
            trajectory.erase(hop + 1, trajectory.end());
            return;
        }
        hop = trajectory.erase(hop) - 1;
    }
}

std::span<const Sighting> loop_of(const Trajectory& trajectory) {
    return {std::ranges::find(trajectory, trajectory.back().site, &Sighting::site),
            trajectory.end() - 1};
}

}  // namespace tusk::paths
