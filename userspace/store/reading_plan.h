#pragma once

#include <span>
#include "store/summaries.h"

namespace tusk {

struct RowTime {
    int64_t id = 0;
    WallTime end;
};

// Which windows and summaries to read for some rows of `windows`: with `quick`, the finest that
// take about a third of a second and a little more for each day; with `least`, the coarsest.
class ReadingPlan {
public:
    enum class Detail : uint8_t { quick, least };

    ReadingPlan(std::vector<RowTime> rows, const std::vector<Summary>& summaries, Detail detail);

    // They hold each of the rows once, and are in the order of their ends.
    std::vector<Summary> pieces() const;
    std::vector<Summary> windows_of(const Summary& summary) const;

private:
    std::span<const RowTime> rows_of(const Summary& summary) const;

    std::vector<RowTime> rows_;    // by id
    std::vector<Summary> chosen_;  // the highest level first
};

}  // namespace tusk
