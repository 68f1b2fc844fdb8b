#include "paths/label_groups.h"

#include <algorithm>

#include "base/error.h"
#include "paths/runs.h"

namespace tusk::paths {
namespace {

// Only one label's copies can make a share this much larger than planned.
constexpr size_t largest_overshoot = 8;

uint64_t scattered(uint64_t label) {
    return label * 0x9e3779b97f4a7c15 >> 32;
}

}  // namespace

void LabelGroups::add(const Sighting& sighting) {
    parts_[scattered(sighting.label) % parts_.size()].add(sighting);
}

void LabelGroups::drain(const std::function<void(std::span<Sighting>)>& receive) {
    std::vector<Sighting> held;
    for (Spool& part : parts_) {
        const size_t shares = part.size() / in_memory_ + 1;
        for (size_t share = 0; share < shares; ++share) {
            held.clear();
            part.replay([&](const Sighting& sighting) {
                if (scattered(sighting.label) / parts_.size() % shares == share) {
                    held.push_back(sighting);
                }
                if (held.size() > largest_overshoot * in_memory_) {
                    throw Error("too many identical packets; narrow with --since and --until");
                }
            });
            std::ranges::sort(held, {}, &Sighting::label);
            for_each_run(
                held, [](const Sighting& a, const Sighting& b) { return a.label == b.label; },
                receive);
        }
        part = Spool();
    }
}

}  // namespace tusk::paths
