#include "paths/reconstruction.h"

#include <algorithm>
#include <map>

#include "model/digest.h"
#include "model/trajectory_config.h"
#include "paths/clock_offsets.h"
#include "paths/copies.h"
#include "paths/routes.h"
#include "paths/runs.h"
#include "paths/tally.h"
#include "paths/travel_order.h"

namespace tusk::paths {
namespace {

uint32_t most_at_one_stop(std::span<const Sighting> sightings) {
    std::map<std::pair<SiteId, uint8_t>, uint32_t> counts;
    uint32_t most = 0;
    for (const Sighting& sighting : sightings) {
        most = std::max(most, ++counts[{sighting.site, sighting.ttl}]);
    }
    return most;
}

Routes learn_routes(const Spool& trajectories, const Topology& topology) {
    Routes routes;
    trajectories.replay_lists([&](const Trajectory& trajectory) {
        for (size_t i = 1; i < trajectory.size(); ++i) {
            if (!topology.may_have_missed_hop(trajectory[i - 1], trajectory[i].site)) {
                routes.learn(trajectory[i - 1], trajectory[i].site);
            }
        }
        const Sighting& last = trajectory.back();
        if (topology.leads_on(last.site) && topology.is_watched_after(last)) {
            routes.learn(last, std::nullopt);
        }
    });
    routes.finish_learning();
    return routes;
}

}  // namespace

Reconstruction::Reconstruction(const PathQuery& query)
    : report_{.query = query, .start = WallTime::max(), .end = WallTime::min()},
      earliest_(query.since ? *query.since - query.max_delay : WallTime::min()),
      latest_(query.until ? *query.until + query.max_delay : WallTime::max()) {
    if (query.victim && query.victim->is_host()) {
        victim_digest_ = digest_of(*query.victim);
    }
}

SiteId Reconstruction::number(const Site& site) {
    const SiteId id = sites_.number(site);
    if (id == report_.sites.size()) {
        report_.sites.push_back({.site = site});
    }
    return id;
}

void Reconstruction::add_rate(double rate) {
    const bool is_first = report_.rate == 0;
    const auto threshold = [](double of) { return TrajectoryConfig{.rate = of}.threshold(); };
    report_.has_mixed_rates |= !is_first && threshold(rate) != threshold(report_.rate);
    report_.rate = is_first ? rate : std::min(rate, report_.rate);
}

void Reconstruction::add_watch(SiteId site, const Watch& watch) {
    report_.sites[site].lost += watch.lost;
    report_.sites[site].skipped += watch.skipped;
    coverage_.add_batch(site, watch.start, watch.end, watch.lost == 0 && watch.skipped == 0);
}

Sighting Reconstruction::sighting_of(SiteId site, const Observation& observation) const {
    const PathQuery& query = report_.query;
    const std::optional<FlowKey>& key = observation.key;
    return {.label = observation.label,
            .time = observation.time,
            .site = site,
            .flow = observation.flow_digest,
            .destination = observation.destination_digest,
            .bytes = observation.bytes,
            .ttl = observation.ttl,
            .has_key = key.has_value(),
            .is_from_prefix = key && query.prefix && query.prefix->contains(key->src),
            .is_to_victim = key ? query.victim && query.victim->contains(key->dst)
                                : victim_digest_ == observation.destination_digest};
}

void Reconstruction::add_label(std::span<Sighting> sightings) {
    for (const Sighting& sighting : sightings) {
        ++report_.sites[sighting.site].observations;
        hashes_.add(sighting);
    }
    if (report_.has_mixed_rates &&
        !TrajectoryConfig{.rate = report_.rate}.samples(sightings.front().label)) {
        return;
    }
    // Packets of different flows share a label only by chance, and their digests part them.
    std::ranges::sort(sightings, {}, [](const Sighting& s) { return std::pair(s.flow, s.time); });
    for_each_run(
        sightings, [](const Sighting& a, const Sighting& b) { return a.flow == b.flow; },
        [&](std::span<Sighting> identical) { add_identical(identical); });
}

// `sightings` are in order of time.
void Reconstruction::add_identical(std::span<Sighting> sightings) {
    const uint32_t copies = most_at_one_stop(sightings);
    for (Sighting& sighting : sightings) {
        sighting.copies = copies;
    }
    const auto are_close = [&](const Sighting& earlier, const Sighting& later) {
        return later.time - earlier.time <= report_.query.max_delay;
    };
    for_each_run(sightings, are_close, [&](std::span<Sighting> close) {
        sort_by_travel(close, sites_);
        if (std::ranges::adjacent_find(close, at_same_stop) == close.end()) {
            add_trajectory({close.begin(), close.end()});
        } else {
            entangled_.add_list(close);
        }
    });
}

void Reconstruction::add_trajectory(Trajectory trajectory) {
    const WallTime time = trajectory.front().time;
    if (time < report_.query.since.value_or(time) ||
        time >= report_.query.until.value_or(WallTime::max())) {
        return;
    }
    report_.start = std::min(report_.start, time);
    report_.end = std::max(report_.end, time);
    cut_at_first_return(trajectory, sites_);
    topology_.learn(trajectory);
    trajectories_.add_list(trajectory);
}

PathReport Reconstruction::finish() {
    const CopySeparator separator(topology_);
    entangled_.replay_lists([&](std::span<Sighting> sightings) {
        for (Trajectory& copy : separator.separate(sightings)) {
            add_trajectory(std::move(copy));
        }
    });

    const Routes routes = learn_routes(trajectories_, topology_);
    Tally tally(sites_, topology_, routes);
    trajectories_.replay_lists([&](const Trajectory& trajectory) { tally.add(trajectory); });

    PathReport report = report_;
    if (trajectories_.size() == 0) {
        report.start = report.end = {};
    }
    tally.fill(report);
    correct_clock_offsets(report.links);
    for (SiteId site = 0; site < report.sites.size(); ++site) {
        report.sites[site].hashes = hashes_.hashes_of(site);
    }
    std::ranges::sort(report.sites, {}, &PathReport::SiteTotals::site);
    return report;
}

}  // namespace tusk::paths
