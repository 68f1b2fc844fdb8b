#pragma once

#include <vector>

#include "stats/shape/packet_sampling.h"

namespace tusk {

// How many flows had at least a given number of packets, recovered from their sample counts.
class SizeTail {
public:
    // Keeps a reference to `ended`. No more than `packets` were sent in all.
    SizeTail(const SampleHistogram& ended, double rate, double packets);

    // The bounds hold whatever the distribution of sizes.
    Estimate at_least(double size) const;
    // For one flow that had `samples`.
    double chance_of_at_least(double size, uint64_t samples) const;

private:
    // The flows of `from` packets or more, and fewer than `to`.
    struct Cell {
        double from = 0;
        double to = 0;
        double flows = 0;
        std::vector<double> chance_of_samples;  // from 0 up to the most that are unfolded

        double share_at_least(double size) const;
    };

    void lay_out_pareto_cells(const ParetoFit& law);
    void unfold();
    double seen_with(double least_samples) const;
    double likeliest(double size) const;
    double fewest(double size) const;
    double most(double size) const;

    const SampleHistogram& ended_;
    double rate_;
    double packets_;
    std::vector<Cell> cells_;
};

}  // namespace tusk
