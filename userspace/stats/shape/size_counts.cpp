#include "stats/shape/size_counts.h"

#include <bit>
#include <span>

namespace tusk {
namespace {

Estimate flows_in_bin_of(uint64_t size, const Distribution& size_distribution) {
    const auto bin = std::ranges::find(size_distribution, std::bit_floor(size), &Bin::min);
    return bin == size_distribution.end() ? Estimate() : bin->flows;
}

// Exact counts stay. The others share the rest in proportion, or evenly if all are 0.
void share_out(std::span<Bin> counts, double flows, bool fill_bin) {
    double weights = 0;
    double inexact = 0;
    for (const Bin& count : counts) {
        if (count.flows.is_exact()) {
            flows -= count.flows.est;
        } else {
            weights += count.flows.est;
            inexact += 1;
        }
    }
    flows = std::max(fill_bin ? flows : std::min(flows, weights), 0.0);
    // Rounding the running sum keeps the total.
    double running = 0;
    for (Bin& count : counts) {
        if (Estimate& figure = count.flows; !figure.is_exact()) {
            const double before = std::round(running);
            running += flows * (weights > 0 ? figure.est / weights : 1 / inexact);
            const double est = std::round(running) - before;
            figure = {est, std::min(figure.lo, est), std::max(figure.hi, est)};
        }
    }
}

}  // namespace

void fit_counts_to_bins(Distribution& size_counts, const Distribution& size_distribution) {
    for (size_t min = 1; min <= size_counts.size(); min *= 2) {
        const size_t sizes = std::min(min, size_counts.size() - min + 1);
        share_out(std::span(size_counts).subspan(min - 1, sizes),
                  std::round(flows_in_bin_of(min, size_distribution).est), sizes == min);
    }
}

void allow_for_uncounted_sizes(Distribution& size_counts, const Distribution& size_distribution,
                               uint64_t counted_by_all) {
    for (Bin& count : size_counts) {
        if (count.min > counted_by_all) {
            const Estimate bin = flows_in_bin_of(count.min, size_distribution);
            count.flows.hi = std::max(count.flows.hi, bin.hi);
            count.flows = count.min == 1 ? bin : count.flows;
        }
    }
}

}  // namespace tusk
