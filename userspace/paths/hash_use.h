#pragma once

#include <map>
#include <vector>

#include "model/trajectory_config.h"
#include "paths/sighting.h"

namespace tusk::paths {

// When each site sampled by which hash, as its labels show.
class HashUse {
public:
    void add(const Sighting& sighting);

    std::vector<TrajectoryHash> hashes_of(SiteId site) const;
    // Whether the site sampled by this hash and no other, from `from` to `to`. Around a change of
    // hash that is known only as far as it has sightings.
    bool used_only(SiteId site, TrajectoryHash hash, WallTime from, WallTime to) const;

private:
    struct Span {
        WallTime first = WallTime::max();
        WallTime last = WallTime::min();
    };

    std::map<SiteId, std::map<TrajectoryHash, Span>> spans_;
};

}  // namespace tusk::paths
