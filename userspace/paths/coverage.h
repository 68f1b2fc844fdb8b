#pragma once

#include <map>

#include "base/time.h"
#include "paths/sites.h"

namespace tusk::paths {

// When each site would surely have reported a sampled packet. Only then is silence a sign of loss.
class Coverage {
public:
    // A complete batch is one in which the site lost and skipped nothing. Batches that touch come
    // in order.
    void add_batch(SiteId site, WallTime start, WallTime end, bool is_complete);

    bool covers(SiteId site, WallTime from, WallTime to) const;

private:
    using Stretches = std::map<std::pair<SiteId, WallTime>, WallTime>;  // ends, by site and start

    Stretches complete_;
    std::map<SiteId, WallTime> last_gaps_;  // where each ended
};

}  // namespace tusk::paths
