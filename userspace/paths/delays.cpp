#include "paths/delays.h"

#include <algorithm>

namespace tusk::paths {

void Delays::add(Duration delay) {
    constexpr size_t most_kept = 4096;
    shortest_ = std::min(shortest_, delay);
    longest_ = std::max(longest_, delay);
    if (seen_++ % stride_ != 0) {
        return;
    }
    kept_.push_back(delay);
    if (kept_.size() == most_kept) {
        for (size_t i = 0; i < most_kept / 2; ++i) {
            kept_[i] = kept_[2 * i];
        }
        kept_.resize(most_kept / 2);
        stride_ *= 2;
    }
}

Estimate Delays::median_us() const {
    std::vector<Duration> sorted = kept_;
    std::ranges::sort(sorted);
    const auto last = static_cast<double>(sorted.size() - 1);
    const auto at = [&](double rank) {
        return 1e6 * to_seconds(sorted[static_cast<size_t>(std::clamp(rank, 0.0, last))]);
    };
    const double middle = last / 2;
    const double reach = z95 * std::sqrt(last + 1) / 2;
    return {(at(std::floor(middle)) + at(std::ceil(middle))) / 2, at(std::floor(middle - reach)),
            at(std::ceil(middle + reach))};
}

}  // namespace tusk::paths
