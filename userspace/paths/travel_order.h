#pragma once

#include <span>

#include "paths/sighting.h"

namespace tusk::paths {

// Sorts the sightings of one packet, or of identical ones, into the order of travel. Clocks of
// different hosts often differ by more than a link's delay, so they decide last:
//   1. a higher TTL comes first;
//   2. at one TTL, the host that only sent comes first and the one that only received last;
//   3. then time.
// Copies at one stop end up side by side, earliest first.
void sort_by_travel(std::span<Sighting> sightings, const Sites& sites);

// A packet passes a stop once: in a loop it comes back with a lower TTL.
inline bool at_same_stop(const Sighting& a, const Sighting& b) {
    return a.site == b.site && a.ttl == b.ttl;
}

// Ends the trajectory where it first returns to a site. A capture of all a router's interfaces,
// which shows each packet coming and going, is taken as one sighting and no return.
void cut_at_first_return(Trajectory& trajectory, const Sites& sites);

// From the first visit to the last site up to just before the second; empty if there was one visit.
std::span<const Sighting> loop_of(const Trajectory& trajectory);

}  // namespace tusk::paths
