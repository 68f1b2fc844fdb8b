#include "meter/eviction.h"

#include <algorithm>

namespace tusk {

// Each threshold is the figure of the first flow that is left out, and its ties go with it. To part
// them by rank would bias the sample.
Cut choose_cut(std::vector<Standing> flows, const Quota& quota) {
    Cut cut;
    size_t favoured = 0;
    std::ranges::sort(flows, std::greater(), &Standing::recent_weight);
    for (const Standing& flow : flows) {
        if (favoured += flow.slots; favoured > quota.active) {
            cut.active_above = flow.recent_weight;
            break;
        }
    }
    const auto take_out = [&](auto is_favoured) {
        size_t slots = 0;
        std::erase_if(flows, [&](const Standing& flow) {
            slots += is_favoured(flow) ? flow.slots : 0;
            return is_favoured(flow);
        });
        return slots;
    };
    const size_t active =
        take_out([&](const Standing& flow) { return flow.recent_weight > cut.active_above; });

    size_t sampled = 0;
    for (const Standing& flow : flows) {
        sampled += flow.needs_slot ? flow.slots : 0;
    }
    favoured = active;
    std::ranges::sort(flows, std::greater(), &Standing::weight);
    for (const Standing& flow : flows) {
        favoured += flow.slots;
        sampled -= flow.needs_slot ? flow.slots : 0;
        if (favoured > quota.least_favoured && favoured + sampled > quota.all) {
            cut.heavy_above = flow.weight;
            break;
        }
    }
    size_t kept = active + take_out([&](const Standing& flow) { return cut.favours(flow); });

    std::erase_if(flows, [](const Standing& flow) { return !flow.needs_slot; });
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
