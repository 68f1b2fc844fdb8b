#pragma once

#include <span>

#include "paths/sighting.h"

namespace tusk::paths {

// Cuts `sightings` wherever two neighbours are not `together`, and hands over each piece.
template <typename Together, typename Receiver>
void for_each_run(std::span<Sighting> sightings, Together together, const Receiver& receive) {
    while (!sightings.empty()) {
        size_t length = 1;
        while (length < sightings.size() && together(sightings[length - 1], sightings[length])) {
            ++length;
        }
        receive(sightings.first(length));
        sightings = sightings.subspan(length);
    }
}

}  // namespace tusk::paths
