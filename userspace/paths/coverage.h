#pragma once

#include <map>
#include <vector>

#include "base/time.h"
#include "paths/sites.h"

namespace tusk::paths {

// When each site would surely have reported a sampled packet. Only then is silence a sign of loss.
class Coverage {
public:
    // A batch in which the site lost and skipped nothing. Batches that touch come in order.
    void add_batch(SiteId site, WallTime start, WallTime end);
    // After all batches. An agent attaches during its first batch and detaches during its last,
    // so those count only as far out as its sightings go.
    void add_sighting(SiteId site, WallTime time);

    bool covers(SiteId site, WallTime from, WallTime to) const;

private:
    struct Stretch {
        WallTime end;
        WallTime sure_from;
        WallTime sure_to;
    };

    std::map<std::pair<SiteId, WallTime>, Stretch> stretches_;  // by site and start
};

}  // namespace tusk::paths
