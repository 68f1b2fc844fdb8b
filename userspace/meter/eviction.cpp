#include "meter/eviction.h"

#include <algorithm>

namespace tusk {

Cut choose_cut(std::vector<Standing> flows, const Quota& quota) {
    Cut cut;
    const auto at = [&flows](size_t index) { return flows.begin() + static_cast<long>(index); };
    if (flows.size() > quota.large_flows) {
        std::ranges::nth_element(flows, at(quota.large_flows), std::greater(), &Standing::packets);
        cut.large_from = at(quota.large_flows)->packets + 1;
    }
    const auto small = std::partition(flows.begin(), flows.end(),
                                      [&cut](const Standing& flow) { return cut.is_large(flow); });
    if (flows.size() > quota.flows) {
        // The threshold is the rank of the first flow left out, which keeps the sample unbiased.
        std::ranges::nth_element(small, at(quota.flows), flows.end(), {}, &Standing::rank);
        cut.rank_below = at(quota.flows)->rank;
    }
    return cut;
}

}  // namespace tusk
