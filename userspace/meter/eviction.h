#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tusk {

// What decides whether a flow stays in a crowded table.
struct Standing {
    float weight = 0;
    float recent_weight = 0;  // since the last look at it
    uint32_t rank = 0;
    uint8_t slots = 1;
    bool is_sampled = false;  // by the flow hash
    bool needs_slot = false;  // it is sampled, and no cell can hold it
};

// The heaviest flows stay, and the most active, since an elephant that has just arrived is still
// light. Of the rest, those stay that the flow-hash sample needs.
struct Cut {
    float heavy_above = 0;
    float active_above = 0;
    uint64_t rank_below = uint64_t{1} << 32;

    bool favours(const Standing& flow) const {
        return flow.weight > heavy_above || flow.recent_weight > active_above;
    }
};

// In slots.
struct Quota {
    size_t all = 0;
    size_t active = 0;          // at most
    size_t least_favoured = 0;  // the sample gives way rather than leave them fewer
};

Cut choose_cut(std::vector<Standing> flows, const Quota& quota);

}  // namespace tusk
