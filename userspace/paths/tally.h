#pragma once

#include <map>

#include "paths/counts.h"
#include "paths/report.h"
#include "paths/routes.h"
#include "paths/topology.h"

namespace tusk::paths {

// Counts trajectories, once the topology and the routes are known.
class Tally {
public:
    Tally(const Sites& sites, const Topology& topology, const Routes& routes)
        : sites_(sites), topology_(topology), routes_(routes) {}

    void add(const Trajectory& trajectory);
    // Fills in the figures of a report that has its query and its rate.
    void fill(PathReport& report) const;

private:
    struct LinkCount {
        SampleCount all;
        SampleCount from_prefix;
        SampleCount maybe_from_prefix;  // also those whose source no site recorded
        LossCount loss;
    };

    // False if a hop may be missing.
    bool add_links(const Trajectory& trajectory, const Sighting& packet);
    Outcome add_ending(const Trajectory& trajectory);
    std::vector<Site> named(const std::vector<SiteId>& path) const;
    PathReport::Link describe(LinkId id, const LinkCount& count, const PathReport& report) const;

    const Sites& sites_;
    const Topology& topology_;
    const Routes& routes_;

    SampleCount total_;
    SampleCount to_victim_;
    bool has_flow_keys_ = false;
    std::map<std::pair<std::vector<SiteId>, Outcome>, SampleCount> paths_;
    std::map<SiteId, SampleCount> entries_;
    std::map<SiteId, SampleCount> victim_entries_;
    std::map<LinkId, LinkCount> links_;
    std::map<LinkId, SampleCount> matrix_;
    std::map<std::vector<SiteId>, SampleCount> loops_;
    std::map<std::pair<SiteId, WallTime>, uint32_t> losses_at_once_;
};

}  // namespace tusk::paths
