#pragma once

#include <map>
#include <set>

#include "paths/coverage.h"
#include "paths/delays.h"
#include "paths/hash_use.h"
#include "paths/sighting.h"

namespace tusk::paths {

// The network as the trajectories show it. With `coverage` and `hashes` it also tells whether a
// site that did not report a packet would have done so.
class Topology {
public:
    Topology(const Coverage& coverage, const HashUse& hashes)
        : coverage_(coverage), hashes_(hashes) {}

    void learn(const Trajectory& trajectory);

    const std::map<LinkId, Delays>& links() const { return links_; }
    bool is_entry(SiteId site) const { return entries_.contains(site); }
    bool leads_on(SiteId site) const { return after_.contains(site); }

    // Whether every site that may follow was watching when the packet would have come by. This
    // does not depend on the packet's fate, so judging only such packets leaves loss unbiased.
    bool is_watched_after(const Sighting& sighting) const;
    bool is_watched_before(const Sighting& sighting) const;
    // Whether a site that other packets pass between these two was not watching.
    bool may_have_missed_hop(const Sighting& from, SiteId to) const;

private:
    bool was_watching(SiteId site, const Sighting& packet, Duration from, Duration to) const;
    bool would_see(SiteId next, const Sighting& sighting) const;

    const Coverage& coverage_;
    const HashUse& hashes_;
    std::map<LinkId, Delays> links_;
    std::set<SiteId> entries_;
    std::map<SiteId, std::set<SiteId>> after_;
    std::map<SiteId, std::set<SiteId>> before_;
    std::set<std::vector<SiteId>> paths_;
    std::map<LinkId, std::set<SiteId>> first_between_;
};

}  // namespace tusk::paths
