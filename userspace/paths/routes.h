#pragma once

#include <map>
#include <optional>
#include <unordered_map>

#include "paths/sighting.h"

namespace tusk::paths {

// Where a packet that was seen no more was bound. It goes by where like packets went from the same
// site: those of its flow, or else those to its destination. Destinations with too few samples
// to tell are taken together.
class Routes {
public:
    using Exits = std::map<SiteId, uint64_t>;  // samples, by the next site
    static uint64_t samples_of(const Exits& exits);

    // `next` is empty where the packet's trajectory ended.
    void learn(const Sighting& sighting, std::optional<SiteId> next);
    void finish_learning();

    // Null if packets like this one are not seen again: they have arrived, or left the network.
    const Exits* exits(const Sighting& last) const;

private:
    struct Fates {
        Exits exits;
        uint64_t ended = 0;

        uint64_t went_on() const { return samples_of(exits); }
        bool is_rare() const;
    };
    struct SiteHabits {
        Fates rare_destinations;
        uint64_t steady_flows = 0;
        uint64_t split_flows = 0;
    };

    // By site and digest. What finds no room falls back on the coarser rule.
    std::unordered_map<uint64_t, Fates> flows_;
    std::unordered_map<uint64_t, Fates> destinations_;
    std::map<SiteId, SiteHabits> sites_;
};

}  // namespace tusk::paths
