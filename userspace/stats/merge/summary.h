#pragma once

#include "stats/merge/merge.h"
#include "stats/shares/breakdown_sums.h"

namespace tusk {

// Makes one coarser window of many, which can be merged again as they could have been. They must
// have the same key.
class Summariser {
public:
    // `top` is how many elephants to keep; 0 is all.
    Summariser(const Grouping& grouping, size_t top, SortBy sort, uint64_t seed);

    void add(const Window& window);
    Window take(const RowBudget& budget);

private:
    WindowMerger merger_;
    BreakdownSums breakdowns_;
    std::optional<WallTime> start_;
    std::vector<Transfer> finished_;  // those that began before the first window
};

// Windows of one run, oldest first, with all their elephants and deltas, and as many groups as the
// longest list. Follow it with keep_top to bound the list.
Window merge_windows(std::span<const Window> windows, SortBy sort = SortBy::bytes);

}  // namespace tusk
