#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tusk {

// What decides whether a flow stays in a crowded table.
struct Standing {
    float score = 0;
    uint32_t rank = 0;
    uint8_t slots = 1;
    bool needs_slot = false;  // it is in the flow-hash sample, and no cell can hold it
};

// Large flows stay for their own sake. Of the rest, those stay that the flow-hash sample needs.
struct Cut {
    float large_above = 0;
    uint64_t rank_below = uint64_t{1} << 32;
};

// In slots.
struct Quota {
    size_t all = 0;
    size_t least_large = 0;  // the sample gives way rather than leave the large flows fewer
};

Cut choose_cut(std::vector<Standing> flows, const Quota& quota);

}  // namespace tusk
