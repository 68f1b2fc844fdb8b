#pragma once

#include "model/window.h"
#include "stats/shares/share_sums.h"

namespace tusk {

// How many rows of each table a window keeps.
struct RowBudget {
    size_t flows = 0;
    // The other tables are kept whole up to this. Beyond it they are thinned to half, since a
    // weighted row takes twice the space.
    size_t groups = 0;
};

// `is_favoured` is asked about the rows of the address tables.
void thin(Breakdown& breakdown, const RowBudget& budget, std::mt19937_64& random,
          const Favoured& is_favoured = {});

// For a window that has none: that of its listed flows, with the rest of the traffic blind.
Breakdown breakdown_of_listed(const Window& window);

// The breakdowns of many windows as one, in bounded memory.
class BreakdownSums {
public:
    explicit BreakdownSums(uint64_t seed);

    // `links` gives each of the window's sources its number in the result.
    void add(const Window& window, std::span<const uint16_t> links);
    Breakdown take(const RowBudget& budget);

private:
    std::mt19937_64 random_;
    std::vector<ShareSums> sums_;  // by facet
    NameIndex names_;
    std::vector<Amount> blind_;
};

}  // namespace tusk
