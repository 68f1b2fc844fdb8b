#include "paths/setup_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "base/text.h"

namespace tusk::paths {
namespace {

using Hosts = std::set<std::string>;

std::string host_list(const Hosts& hosts) {
    constexpr size_t most_named = 10;
    std::vector<std::string> names(hosts.begin(), hosts.end());
    if (names.size() <= most_named) {
        return joined(names, ", ");
    }
    names.resize(most_named);
    return fmt::format("{} and {} more", joined(names, ", "), hosts.size() - most_named);
}

std::optional<std::string> warning_about_hashes(const PathReport& report) {
    std::map<TrajectoryHash, Hosts> users;
    for (const PathReport::SiteTotals& totals : report.sites) {
        for (const TrajectoryHash hash : totals.hashes) {
            users[hash].insert(totals.site.host);
        }
    }
    if (users.size() < 2) {
        return std::nullopt;
    }
    return fmt::format(
        "the agents' hashes differ: mixed on {}; modular or keyed on {}. A packet that passes both "
        "kinds is counted by each, and not followed between them; give all the same "
        "--trajectory-hash and the same key",
        host_list(users[TrajectoryHash::mixed]), host_list(users[TrajectoryHash::modular]));
}

// The hosts that sampled packets, in groups that have none in common. The smallest comes first.
std::vector<Hosts> islands_of(const PathReport& report) {
    std::map<std::string, Hosts> neighbours;
    for (const PathReport::Path& path : report.paths) {
        neighbours.try_emplace(path.hops.front().host);
    }
    for (const PathReport::Link& link : report.links) {
        neighbours[link.from.host].insert(link.to.host);
        neighbours[link.to.host].insert(link.from.host);
    }
    std::vector<Hosts> islands;
    while (!neighbours.empty()) {
        Hosts& island = islands.emplace_back();
        for (Hosts reached = {neighbours.begin()->first}; !reached.empty();) {
            if (auto host = neighbours.extract(reached.extract(reached.begin()).value())) {
                island.insert(host.key());
                reached.merge(host.mapped());
            }
        }
    }
    std::ranges::stable_sort(islands, {}, &Hosts::size);
    return islands;
}

// Labels do not tell keys apart, but agents with different keys share no packet.
std::optional<std::string> warning_about_islands(const PathReport& report) {
    const std::vector<Hosts> islands = islands_of(report);
    Hosts apart;
    for (const Hosts& island : islands) {
        if (island.size() == 1) {
            apart.insert(*island.begin());
        }
    }
    if (apart.empty() && islands.size() < 2) {
        return std::nullopt;
    }
    return fmt::format(
        "no other host saw a packet that {} saw; do all have a --host of their own, the same "
        "key, and clocks within --max-delay?",
        host_list(apart.empty() ? islands.front() : apart));
}

}  // namespace

std::vector<std::string> setup_warnings(const PathReport& report) {
    std::vector<std::string> warnings;
    if (report.has_mixed_rates) {
        warnings.push_back(
            fmt::format("the agents' rates differ; all are thinned to {:.3g}", report.rate));
    }
    if (const auto hashes = warning_about_hashes(report)) {
        warnings.push_back(*hashes);
    } else if (const auto islands = warning_about_islands(report)) {
        warnings.push_back(*islands);
    }
    const auto backward =
        std::ranges::find_if(report.links, [](const auto& link) { return link.delay_us.hi < 0; });
    if (backward != report.links.end()) {
        warnings.push_back(fmt::format("the clocks of {} and {} differ: a delay is negative",
                                       backward->from.host, backward->to.host));
    }
    return warnings;
}

}  // namespace tusk::paths
