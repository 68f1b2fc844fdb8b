#include "stats/flow_hash_tally.h"

#include <cmath>

namespace tusk {

FlowHashTally::FlowHashTally(SizeCells cells) : sizes_(std::move(cells)), cells_(sizes_.count()) {}

void FlowHashTally::add(const TalliedFlow& flow) {
    const Estimate& size = flow.size.whole;
    const Estimate& value = flow.value.whole;
    const auto cell_at = [&](double at) -> Cell& {
        return cells_[sizes_.of(static_cast<uint64_t>(at))];
    };
    Cell& smallest = cell_at(size.lo);
    Cell& largest = size.is_exact() ? smallest : cell_at(size.hi);
    (size.is_exact() ? smallest : cell_at(size.est)).likely += value.est;
    for (Bounds* bounds : {&smallest.at_least, &largest.at_most}) {
        bounds->lo += value.lo;
        bounds->hi += value.hi;
    }
    if (flow.chance > 0) {
        unsampled_flows_.add(1, flow.chance);
        smallest.sampled_flows += 1;
        smallest.sampled += value.lo;
        smallest.unsampled.add(value.lo, flow.chance);
    }
}

Estimate FlowHashTally::counted(size_t first, size_t end, const Unseen& unseen) const {
    Estimate total;
    for (size_t i = first; i < cells_.size(); ++i) {
        const Cell& cell = cells_[i];
        // Surely inside: not below the range, less what may be above. And the reverse for `hi`.
        total.lo += cell.at_least.lo - (i < end ? 0 : cell.at_most.lo);
        total.hi += cell.at_most.hi - (i < end ? 0 : cell.at_least.hi);
        total.est += i < end ? cell.likely : 0;
    }
    const auto min_size = static_cast<double>(sizes_.start(first));
    if (min_size <= unseen.largest_size) {
        total.hi +=
            unseen.total_value > 0 ? unseen.total_value : std::floor(unseen.total_size / min_size);
    }
    return {total.est, std::clamp(total.lo, 0.0, total.est), std::max(total.hi, total.est)};
}

Estimate FlowHashTally::extrapolated(size_t first, size_t end, const Unseen& unseen) const {
    Cell total;
    for (size_t i = first; i < end; ++i) {
        total.sampled_flows += cells_[i].sampled_flows;
        total.sampled += cells_[i].sampled;
        total.unsampled += cells_[i].unsampled;
    }
    const double value_of_one = total.sampled_flows > 0 ? total.sampled / total.sampled_flows
                                                        : std::max(1.0, unseen.total_value);
    // The flows that a sample lacks tend to be the heavily weighted ones.
    const double worst = 1 / unseen.lowest_chance;
    const double weight = std::min(worst, 1.5 * unsampled_flows_.likely_weight(worst));
    const Estimate sample = sum_of_bounds(Estimate::exactly(total.sampled),
                                          total.unsampled.interval(value_of_one * weight));
    // What was counted still bounds the truth.
    const Estimate bounds = counted(first, end, unseen);
    const auto within = [&](double figure) { return std::clamp(figure, bounds.lo, bounds.hi); };
    return {within(sample.est), std::min(within(sample.lo), std::max(bounds.lo, bounds.hi - 1)),
            std::max(within(sample.hi), std::min(bounds.hi, bounds.lo + 1))};
}

size_t FlowHashTally::first_counted_cell(const Unseen& unseen) const {
    size_t first = cells_.size();
    for (uint64_t power = uint64_t{1} << 63; power > 0; power >>= 1) {
        const size_t start = sizes_.of(power);
        if (static_cast<double>(power) <= unseen.largest_size) {
            break;
        }
        // Where counting is exact, as for the empty cells at the top, it needs no comparing.
        const Estimate by_count = counted(start, first, unseen);
        if (!by_count.is_exact()) {
            const Estimate by_sample = extrapolated(start, first, unseen);
            if (by_sample.hi - by_sample.lo < (by_count.hi - by_count.lo) / 2) {
                break;
            }
        }
        first = start;
    }
    return first;
}

Estimate FlowHashTally::sum(uint64_t min_size, uint64_t max_size, const Unseen& unseen) const {
    const size_t first = sizes_.of(min_size);
    const size_t end = sizes_.of(max_size) + 1;
    const size_t counted_from =
        unseen.largest_size > 0 ? std::clamp(first_counted_cell(unseen), first, end) : first;
    if (counted_from == first) {
        return counted(first, end, unseen);
    }
    const Estimate small = extrapolated(first, counted_from, unseen);
    return counted_from == end ? small
                               : sum_of_independent(small, counted(counted_from, end, unseen));
}

}  // namespace tusk
