#include "meter/eviction.h"

#include <algorithm>

namespace tusk {

Cut choose_cut(std::vector<Standing> flows, const Quota& quota) {
    Cut cut{.large_from = quota.least_large};
    const auto is_large = [&cut](const Standing& flow) { return cut.is_large(flow); };
    const auto at = [&flows](size_t index) { return flows.begin() + static_cast<long>(index); };

    auto small = std::partition(flows.begin(), flows.end(), is_large);
    if (small > at(std::min(quota.large_flows, flows.size()))) {
        const auto first_too_many = at(quota.large_flows);
        std::ranges::nth_element(flows.begin(), first_too_many, small, std::greater(),
                                 &Standing::packets);
        cut.large_from = first_too_many->packets + 1;
        small = std::partition(flows.begin(), small, is_large);
    }
    if (flows.size() > quota.flows) {
        // The threshold is the rank of the first flow left out, which keeps the sample unbiased.
        std::ranges::nth_element(small, at(quota.flows), flows.end(), {}, &Standing::rank);
        cut.rank_below = at(quota.flows)->rank;
    }
    return cut;
}

}  // namespace tusk
