#include "meter/eviction.h"

#include <algorithm>

namespace tusk {

Cut choose_cut(std::vector<Standing> flows, const Quota& quota) {
    size_t sampled = 0;
    for (const Standing& flow : flows) {
        sampled += flow.needs_slot ? flow.slots : 0;
    }
    std::ranges::sort(flows, std::greater(), &Standing::score);
    Cut cut;
    size_t large = 0;
    for (const Standing& flow : flows) {
        large += flow.slots;
        sampled -= flow.needs_slot ? flow.slots : 0;
        if (large > quota.least_large && large + sampled > quota.all) {
            // Its ties go with it. To part them by rank would bias the sample.
            cut.large_above = flow.score;
            break;
        }
    }

    size_t kept = 0;
    std::erase_if(flows, [&](const Standing& flow) {
        const bool is_large = flow.score > cut.large_above;
        kept += is_large ? flow.slots : 0;
        return is_large || !flow.needs_slot;
    });
    std::ranges::sort(flows, {}, &Standing::rank);
    for (const Standing& flow : flows) {
        if (kept += flow.slots; kept > quota.all) {
            cut.rank_below = flow.rank;
            break;
        }
    }
    return cut;
}

}  // namespace tusk
