#include "stats/plan/filter.h"

#include <algorithm>
#include <numeric>

#include "stats/search.h"

namespace tusk {
namespace {

// P(A > j) for j below the threshold, where A is the packets that reach one counter between two
// shifts: a compound Poisson law, by Panjer's recursion.
std::vector<double> arrivals_above(const FilterDesign& design, double arrivals) {
    const size_t cap = design.threshold;
    std::vector<double> batch(cap + 1);
    for (const SizeMix::Part& part : design.mice.parts()) {
        batch[size_t(std::min(part.packets, double(cap)))] += part.share;
    }
    std::vector<double> exactly(2 * cap + 64);
    exactly[0] = std::exp(-arrivals);
    for (size_t n = 1; n < exactly.size(); ++n) {
        for (size_t size = 1; size <= std::min(n, cap); ++size) {
            exactly[n] += arrivals * double(size) * batch[size] * exactly[n - size] / double(n);
        }
    }
    // Summed from the far end, so that rounding does not drown the small tails.
    const double rest = 1 - std::accumulate(exactly.begin(), exactly.end(), 0.0);
    std::vector<double> above(exactly.size(), rest > 1e-12 ? rest : 0);
    for (size_t n = exactly.size() - 1; n > 0; --n) {
        above[n - 1] = above[n] + exactly[n];
    }
    above.resize(cap);
    return above;
}

// As many counters fall through each level as rise through it, which gives the levels one by one
// from the share at zero. They sum to 1 only at the right rate of arrivals.
std::vector<double> balanced_levels(const FilterDesign& design, double arrivals) {
    const std::vector<double> above = arrivals_above(design, arrivals);
    std::vector<double> levels{1 - design.fill};
    for (size_t level = 0; level < design.threshold; ++level) {
        double rising = levels[0] * above[level];
        for (size_t from = 1; from <= level; ++from) {
            rising += levels[from] * above[level - from + 1];
        }
        levels.push_back(std::min(rising * std::exp(arrivals), 2.0));  // past 1 is all the same
    }
    return levels;
}

}  // namespace

FilterSteadyState filter_steady_state(const FilterDesign& design) {
    const double from_empty = -std::log1p(-design.fill);
    const double fewest = design.fill / double(2 * design.threshold);
    const auto is_too_few = [&](double arrivals) {
        const std::vector<double> levels = balanced_levels(design, arrivals);
        return std::accumulate(levels.begin() + 1, levels.end(), 0.0) <= design.fill;
    };

    FilterSteadyState state;
    state.arrivals_per_shift_per_counter =
        largest_acceptable(fewest, from_empty, is_too_few).value_or(fewest);
    state.levels = balanced_levels(design, state.arrivals_per_shift_per_counter);

    const auto admitted = [&](double packets) {
        const auto reach = ptrdiff_t(std::min(packets, double(design.threshold)));
        const double share =
            std::accumulate(state.levels.end() - reach - 1, state.levels.end(), 0.0);
        return std::pow(std::min(share, 1.0), design.stages);
    };
    state.false_positive_bound = admitted(1);
    state.mouse_admission_bound = design.mice.mean_of(admitted);
    return state;
}

std::optional<double> best_fill(FilterDesign design, double target) {
    return largest_acceptable(0.001, 0.999, [&](double fill) {
        design.fill = fill;
        return filter_steady_state(design).false_positive_bound <= target;
    });
}

}  // namespace tusk
