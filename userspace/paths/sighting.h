#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "base/time.h"
#include "paths/sites.h"

namespace tusk::paths {

// An observation, cut down to what reconstruction needs.
struct Sighting {
    uint64_t label = 0;
    WallTime time;  // by the clock of the site's host
    SiteId site = 0;
    uint32_t flow = 0;  // this and the next are digests
    uint32_t destination = 0;
    uint32_t bytes = 0;
    // Identical packets are sampled all or none, so that `copies` of them weigh as one sample.
    uint32_t copies = 1;
    uint8_t ttl = 0;
    bool has_key = false;
    bool is_from_prefix = false;
    bool is_to_victim = false;
};

// One packet's sightings, in the order of its travel.
using Trajectory = std::vector<Sighting>;

inline std::vector<SiteId> sites_of(std::span<const Sighting> sightings) {
    std::vector<SiteId> sites(sightings.size());
    std::ranges::transform(sightings, sites.begin(), &Sighting::site);
    return sites;
}

}  // namespace tusk::paths
