#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>

#include "paths/topology.h"

namespace tusk::paths {

// Tells apart packets that share a label, as a TCP segment and its retransmission may. Dropping
// such labels would hide exactly the packets that were lost. Instead each sighting continues the
// copy that fits it best, by the links and delays that the other packets showed, so that every
// site's count is kept.
class CopySeparator {
public:
    explicit CopySeparator(const Topology& topology);

    // `sightings` are in the order of sort_by_travel.
    std::vector<Trajectory> separate(std::span<Sighting> sightings) const;

private:
    // The copies that were last seen at one stop, by when.
    struct Waiting {
        SiteId site;
        std::multimap<WallTime, size_t> copies;
    };

    std::optional<size_t> take_best(std::vector<Waiting>& stops, const Sighting& sighting) const;

    std::map<LinkId, Duration> usual_delays_;
    std::set<SiteId> entries_;
};

}  // namespace tusk::paths
