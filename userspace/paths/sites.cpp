#include "paths/sites.h"

namespace tusk::paths {

std::string Site::name() const {
    return host + '/' + (place.interface.empty() ? "capture" : place.interface);
}

SiteId Sites::number(const Site& site) {
    const auto [entry, is_new] = site_numbers_.try_emplace(site, sites_.size());
    if (is_new) {
        sites_.push_back(site);
        hosts_.push_back(host_numbers_.try_emplace(site.host, host_numbers_.size()).first->second);
    }
    return entry->second;
}

}  // namespace tusk::paths
