#include "stats/merge/unseen_log.h"

#include <algorithm>

namespace tusk {

void UnseenLog::begin_window(WallTime start, WallTime end) {
    are_in_order_ = are_in_order_ && (windows_.empty() || start + slack >= windows_.back().second);
    windows_.emplace_back(start, end);
}

void UnseenLog::add(uint32_t link, const Amount& unseen) {
    if (!unseen.is_none()) {
        steps_.resize(std::max<size_t>(steps_.size(), link + 1));
        steps_[link].push_back({latest(), in_all(link) + unseen});
    }
}

uint32_t UnseenLog::first_window_after(WallTime time) const {
    const auto found =
        std::partition_point(windows_.begin(), windows_.end() - 1,
                             [&](const auto& window) { return window.second <= time + slack; });
    return static_cast<uint32_t>(found - windows_.begin());
}

uint32_t UnseenLog::last_window_before(WallTime time) const {
    const auto next =
        std::partition_point(windows_.begin() + 1, windows_.end(),
                             [&](const auto& window) { return window.first + slack < time; });
    return static_cast<uint32_t>(next - windows_.begin()) - 1;
}

Amount UnseenLog::before(uint32_t link, uint32_t window) const {
    if (link >= steps_.size()) {
        return {};
    }
    const std::vector<Step>& steps = steps_[link];
    const auto next = std::ranges::lower_bound(steps, window, {}, &Step::window);
    return next == steps.begin() ? Amount() : std::prev(next)->sum;
}

Amount UnseenLog::between(uint32_t link, uint32_t first, uint32_t last) const {
    return before(link, last + 1) - before(link, first);
}

Amount UnseenLog::most_in_all() const {
    Amount most;
    for (uint32_t link = 0; link < steps_.size(); ++link) {
        most = larger(most, in_all(link));
    }
    return most;
}

}  // namespace tusk
