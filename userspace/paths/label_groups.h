#pragma once

#include <array>
#include <functional>
#include <span>

#include "paths/spool.h"

namespace tusk::paths {

// Brings together the sightings of each label, however many there are and in whatever order they
// come. Time plays no part, so there is no period whose edge a packet could straddle.
class LabelGroups {
public:
    // About `in_memory` sightings are held at once.
    explicit LabelGroups(size_t in_memory = 1 << 20) : in_memory_(in_memory) {}

    void add(const Sighting& sighting);
    // Hands over each group once, and forgets it.
    void drain(const std::function<void(std::span<Sighting>)>& receive);

private:
    size_t in_memory_;
    std::array<Spool, 64> parts_;
};

}  // namespace tusk::paths
