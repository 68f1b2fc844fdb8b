#pragma once

#include "model/shape.h"

namespace tusk {

// Makes the counts of single sizes, which run from 1, whole numbers that add up to their bins as
// those are shown. Where the sizes stop short of a bin's end, they add up to no more than it.
void fit_counts_to_bins(Distribution& size_counts, const Distribution& size_distribution);

// For sums in which some windows did not count the sizes above `counted_by_all`: any flow of a
// bin may then have had any such size.
void allow_for_uncounted_sizes(Distribution& size_counts, const Distribution& size_distribution,
                               uint64_t counted_by_all);

}  // namespace tusk
