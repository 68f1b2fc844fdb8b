#pragma once

#include "model/breakdown.h"

namespace tusk {

// One link's packets or bytes.
struct WholeLink {
    Weighted rows;  // of all groups together
    double total = 0;
    double blind = 0;
};

// A group's traffic, which is certain to be at most `missing` more than was counted.
//
// What the link's rows leave uncounted is known exactly, so it is shared out in proportion to the
// extras: a ratio estimate. The interval is Wilson's for that proportion. With `is_ranked`, the
// lower bound also allows for the group's having been picked as one of the largest.
Estimate estimate_share(const Weighted& group, double missing, const WholeLink& link,
                        bool is_ranked);

}  // namespace tusk
