#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tusk {

// What decides whether a flow stays in a crowded table.
struct Standing {
    uint64_t packets = 0;
    double rank = 0;
};

// Large flows stay for their own sake. Of the rest, a flow-hash sample stays.
struct Cut {
    uint64_t large_from = 0;
    double rank_below = 1;

    bool is_large(const Standing& flow) const { return flow.packets >= large_from; }
    bool keeps(const Standing& flow) const { return is_large(flow) || flow.rank < rank_below; }
};

struct Quota {
    size_t flows = 0;
    size_t large_flows = 0;  // at most, among them
};

Cut choose_cut(std::vector<Standing> flows, const Quota& quota);

}  // namespace tusk
