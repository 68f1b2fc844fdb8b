#include "stats/shares/share_interval.h"

#include <algorithm>
#include <cmath>

namespace tusk {

Estimate estimate_share(const Weighted& group, double missing, const WholeLink& link,
                        bool is_ranked) {
    const double least = group.counted;
    const double most = least + std::max(missing, 0.0);
    if (most == least || link.rows.extra <= 0) {
        return {least, least, most};
    }
    const double rest = std::max(0.0, link.total - link.blind - link.rows.counted);
    const double scale = rest / link.rows.extra;
    const double share = std::min(group.extra / link.rows.extra, 1.0);
    const double variance = scale * scale *
                            ((1 - share) * (1 - share) * group.variance +
                             share * share * std::max(0.0, link.rows.variance - group.variance));
    // What one more row in the sample would have stood for.
    const double term = scale * link.rows.variance / link.rows.extra;
    const auto margin = [&](double z, double room) {
        const double shift = room * z * z * term / 2;
        return shift + std::sqrt(z * z * variance + shift * shift);
    };
    // At most 1 / share groups can be so large, and the normal tail falls as exp(-z^2 / 2).
    const double lower_z =
        is_ranked && share > 0 ? std::sqrt(z95 * z95 - 2 * std::log(share)) : z95;
    const double est = least + share * rest;
    return {std::min(est, most), std::clamp(est - margin(lower_z, share), least, most),
            std::min(est + margin(z95, 1 - share) + link.blind, most)};
}

}  // namespace tusk
