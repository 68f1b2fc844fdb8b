#include "paths/copies.h"

#include "paths/runs.h"
#include "paths/travel_order.h"

namespace tusk::paths {
namespace {

// `copies` is not empty.
auto nearest_copy(std::multimap<WallTime, size_t>& copies, WallTime time) {
    const auto later = copies.lower_bound(time);
    if (later == copies.begin()) {
        return later;
    }
    const auto earlier = std::prev(later);
    return later != copies.end() && later->first - time < time - earlier->first ? later : earlier;
}

}  // namespace

CopySeparator::CopySeparator(const Topology& topology) {
    for (const auto& [link, delays] : topology.links()) {
        usual_delays_[link] = Duration(std::llround(1000 * delays.median_us().est));
        if (topology.is_entry(link.first)) {
            entries_.insert(link.first);
        }
    }
}

// A known link beats a guess, a guess at a later stop beats one at an earlier stop, and a site
// where packets are known to enter is never guessed to follow another.
std::optional<size_t> CopySeparator::take_best(std::vector<Waiting>& stops,
                                               const Sighting& sighting) const {
    Waiting* best = nullptr;
    std::multimap<WallTime, size_t>::iterator best_copy;
    Duration best_misfit = Duration::max();
    for (Waiting& stop : stops) {
        const auto link = usual_delays_.find({stop.site, sighting.site});
        const bool is_known = link != usual_delays_.end();
        if (stop.copies.empty() || (!is_known && entries_.contains(sighting.site))) {
            continue;
        }
        const WallTime left = is_known ? sighting.time - link->second : sighting.time;
        const auto copy = nearest_copy(stop.copies, left);
        const Duration misfit = is_known ? std::chrono::abs(copy->first - left) : Duration::max();
        if (misfit <= best_misfit) {
            best = &stop;
            best_copy = copy;
            best_misfit = misfit;
        }
    }
    return best == nullptr ? std::nullopt : std::optional(best->copies.extract(best_copy).mapped());
}

std::vector<Trajectory> CopySeparator::separate(std::span<Sighting> sightings) const {
    std::vector<Trajectory> copies;
    std::vector<Waiting> stops;
    for_each_run(sightings, at_same_stop, [&](std::span<Sighting> stop) {
        Waiting here{.site = stop.front().site};
        for (const Sighting& sighting : stop) {
            const size_t copy = take_best(stops, sighting).value_or(copies.size());
            copies.resize(std::max(copies.size(), copy + 1));
            copies[copy].push_back(sighting);
            here.copies.emplace(sighting.time, copy);
        }
        stops.push_back(std::move(here));
    });
    return copies;
}

}  // namespace tusk::paths
