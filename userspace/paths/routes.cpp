#include "paths/routes.h"

namespace tusk::paths {
namespace {

constexpr size_t most_routes = 1 << 18;

uint64_t route_key(SiteId site, uint32_t digest) {
    return uint64_t{site} << 32 | digest;
}

SiteId site_of_route(uint64_t key) {
    return static_cast<SiteId>(key >> 32);
}

auto* find_route(auto& routes, uint64_t key) {
    const auto found = routes.find(key);
    return found == routes.end() ? nullptr : &found->second;
}

auto* add_route(auto& routes, uint64_t key) {
    return routes.size() < most_routes ? &routes[key] : find_route(routes, key);
}

}  // namespace

uint64_t Routes::samples_of(const Exits& exits) {
    uint64_t total = 0;
    for (const auto& [next, samples] : exits) {
        total += samples;
    }
    return total;
}

// So few that all may have been lost by chance.
bool Routes::Fates::is_rare() const {
    return went_on() + ended < 5;
}

void Routes::learn(const Sighting& sighting, std::optional<SiteId> next) {
    SiteHabits& site = sites_[sighting.site];
    Fates* const destination =
        add_route(destinations_, route_key(sighting.site, sighting.destination));
    Fates& fates = destination != nullptr ? *destination : site.rare_destinations;
    if (!next) {
        ++fates.ended;
        return;
    }
    ++fates.exits[*next];
    if (Fates* const flow = add_route(flows_, route_key(sighting.site, sighting.flow))) {
        ++flow->exits[*next];
    }
}

void Routes::finish_learning() {
    for (const auto& [key, fates] : destinations_) {
        if (fates.is_rare()) {
            Fates& pool = sites_[site_of_route(key)].rare_destinations;
            pool.ended += fates.ended;
            for (const auto& [next, samples] : fates.exits) {
                pool.exits[next] += samples;
            }
        }
    }
    for (const auto& [key, fates] : flows_) {
        SiteHabits& site = sites_[site_of_route(key)];
        if (fates.went_on() > 1) {
            ++(fates.exits.size() > 1 ? site.split_flows : site.steady_flows);
        }
    }
}

const Routes::Exits* Routes::exits(const Sighting& last) const {
    const auto site = sites_.find(last.site);
    if (site == sites_.end()) {
        return nullptr;
    }
    // Where a site spreads each flow's packets, a flow's few samples say little.
    const bool keeps_flows_together = 10 * site->second.split_flows <= site->second.steady_flows;
    const Fates* const flow = find_route(flows_, route_key(last.site, last.flow));
    if (flow != nullptr && keeps_flows_together) {
        return &flow->exits;
    }
    const Fates* const destination =
        find_route(destinations_, route_key(last.site, last.destination));
    if (destination != nullptr && !destination->exits.empty()) {
        return &destination->exits;
    }
    const Fates& pool = site->second.rare_destinations;
    const bool is_pooled = destination == nullptr || destination->is_rare();
    return is_pooled && pool.went_on() > pool.ended ? &pool.exits : nullptr;
}

}  // namespace tusk::paths
