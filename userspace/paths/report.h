// What the observations say about the network, as a plain value.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/time.h"
#include "model/estimate.h"
#include "model/trajectory_config.h"
#include "paths/sites.h"

namespace tusk::paths {

// What to ask of the observations.
struct PathQuery {
    std::optional<Address> prefix;  // for its share of each link, as a source
    std::optional<Address> victim;  // for where the traffic to it entered
    // Of a packet's first sighting.
    std::optional<WallTime> since;
    std::optional<WallTime> until;
    // Sightings of a label that are further apart, clock error included, are different packets.
    Duration max_delay = std::chrono::seconds(10);
};

struct Volume {
    uint64_t samples = 0;
    Estimate packets;
    Estimate bytes;
};

enum class Outcome : uint8_t {
    complete,
    lost,     // after the last hop
    looped,   // the last hop is the first that it passed twice
    partial,  // a site before, on or after the path was not watching
};

struct PathReport {
    struct Path {
        std::vector<Site> hops;
        Outcome outcome = Outcome::complete;
        Volume volume;
        Estimate share;  // of the packets with the same first hop
    };
    struct Link {
        Site from;
        Site to;
        Volume volume;  // that arrived
        Estimate loss;  // from 0 to 1 where no packet could be judged
        Estimate delay_us;
        double clock_offset_us = 0;  // already taken off the delay
        std::optional<Estimate> prefix_share;
    };
    // One cell of the traffic matrix.
    struct Demand {
        Site entry;
        Site exit;
        Volume volume;
    };
    struct VictimEntry {
        Site entry;
        Volume volume;
        Estimate share;  // of all packets to the victim
    };
    struct Loop {
        std::vector<Site> hops;
        Volume volume;
    };
    struct SiteTotals {
        Site site;
        uint64_t observations = 0;
        uint64_t lost = 0;
        uint64_t skipped = 0;
        std::vector<TrajectoryHash> hashes;  // of its observations
    };

    PathQuery query;
    WallTime start;
    WallTime end;
    double rate = 0;  // the lowest of any agent, to which all were thinned
    bool has_mixed_rates = false;
    bool has_flow_keys = false;
    Volume total;

    // Each with the most samples first.
    std::vector<Path> paths;
    std::vector<Link> links;
    std::vector<Demand> matrix;
    std::vector<VictimEntry> victim_entries;
    std::vector<Loop> loops;

    std::vector<SiteTotals> sites;  // sorted
};

}  // namespace tusk::paths
template <>
inline constexpr std::array tusk::enum_names<tusk::paths::Outcome> = {"complete", "lost", "looped",
                                                                      "partial"};
