#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "model/flow_key.h"

namespace tusk::paths {

// A place on a host: one hop of a path.
struct Site {
    std::string host;
    Place place;

    // "host/interface", or "host/capture".
    std::string name() const;
    auto operator<=>(const Site&) const = default;
};

using SiteId = uint32_t;
using LinkId = std::pair<SiteId, SiteId>;

// Numbers the sites, and their hosts, from 0.
class Sites {
public:
    SiteId number(const Site& site);

    const Site& operator[](SiteId id) const { return sites_[id]; }
    uint32_t host_of(SiteId id) const { return hosts_[id]; }

private:
    std::vector<Site> sites_;
    std::vector<uint32_t> hosts_;
    std::map<Site, SiteId> site_numbers_;
    std::map<std::string, uint32_t> host_numbers_;
};

}  // namespace tusk::paths
