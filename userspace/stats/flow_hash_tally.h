#pragma once

#include <vector>

#include "stats/tally.h"

namespace tusk {

// For the flow hash with the Bloom stages. Small flows are estimated from the flow-hash sample,
// each standing for 1 / chance. Large flows cannot have escaped, so they are simply counted, with
// bounds for those whose size is uncertain. Counting starts at the power of two above which its
// intervals are at most twice as wide as the sample's.
class FlowHashTally final : public Tally {
public:
    explicit FlowHashTally(SizeCells cells);

    void add(const TalliedFlow& flow) override;
    Estimate sum(uint64_t min_size, uint64_t max_size, const Unseen& unseen) const override;

private:
    // Values' lower and upper bounds.
    struct Bounds {
        double lo = 0;
        double hi = 0;
    };
    struct Cell {
        double sampled_flows = 0;
        double sampled = 0;
        Extrapolation unsampled;
        double likely = 0;  // of every tracked flow whose size is most likely here
        Bounds at_least;    // of those whose smallest possible size is here
        Bounds at_most;     // of those whose largest possible size is here
    };

    // Both over the cells from `first` up to, but not including, `end`.
    Estimate counted(size_t first, size_t end, const Unseen& unseen) const;
    Estimate extrapolated(size_t first, size_t end, const Unseen& unseen) const;
    size_t first_counted_cell(const Unseen& unseen) const;

    SizeCells sizes_;
    std::vector<Cell> cells_;
    Extrapolation unsampled_flows_;
};

}  // namespace tusk
