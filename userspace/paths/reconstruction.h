#pragma once

#include <optional>
#include <span>

#include "model/samples.h"
#include "paths/coverage.h"
#include "paths/report.h"
#include "paths/spool.h"
#include "paths/topology.h"

namespace tusk::paths {

// How completely a site observed for a while.
struct Watch {
    WallTime start;
    WallTime end;
    uint64_t lost = 0;
    uint64_t skipped = 0;
};

// Turns observations into a PathReport. A source gives it every rate and watch, and then every
// label's sightings. Memory grows with the network, not with the observations.
class Reconstruction {
public:
    explicit Reconstruction(const PathQuery& query);
    Reconstruction(const Reconstruction&) = delete;
    Reconstruction& operator=(const Reconstruction&) = delete;

    SiteId number(const Site& site);
    // The query's range, widened so that packets at its edges are whole. The rest may be left out.
    WallTime earliest() const { return earliest_; }
    WallTime latest() const { return latest_; }

    void add_rate(double rate);
    void add_watch(SiteId site, const Watch& watch);

    Sighting sighting_of(SiteId site, const Observation& observation) const;
    // All sightings of one label, in any order.
    void add_label(std::span<Sighting> sightings);

    PathReport finish();

private:
    void add_identical(std::span<Sighting> sightings);
    void add_trajectory(Trajectory trajectory);

    PathReport report_;
    WallTime earliest_;
    WallTime latest_;
    std::optional<uint32_t> victim_digest_;
    Sites sites_;
    Coverage coverage_;
    HashUse hashes_;
    Topology topology_{coverage_, hashes_};
    Spool trajectories_;
    Spool entangled_;  // lists with several copies of a packet
};

}  // namespace tusk::paths
