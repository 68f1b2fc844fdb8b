// Threshold sampling (Duffield, Lund and Thorup): a row's chance is its size over a threshold, or 1
// if it is larger. Of all unbiased samples of one size, this has the least summed variance.
//
// The draws are pivotal (Deville and Tille): neighbours in a sorted order compete for one place. So
// the sample has a fixed size, and a link, port or prefix gets its due share of it to within a row.
#pragma once

#include <functional>
#include <random>
#include "model/breakdown.h"

namespace tusk {

using Favoured = std::function<bool(const Subject&)>;

struct Thinning {
    size_t rows = 0;  // to keep, on average
    // Keeps the largest rows for certain, also in a crowd so even that none stands out.
    bool keeps_largest = false;
    Favoured is_favoured;  // these are kept for certain too
};

// Keeps `how.rows` of the table's rows. Those that had a chance below 1 stand for the rest, and
// `absent` rises to the largest that is dropped.
void thin(ShareTable& table, const Thinning& how, std::mt19937_64& random);

}  // namespace tusk
