#include "stats/merge/shape_sums.h"

#include "stats/shape/size_counts.h"

namespace tusk {

void CountSum::add(const Estimate& count, bool independent) {
    if (!independent) {
        biased_ = sum_of_bounds(biased_, count);
        return;
    }
    independent_ = sum_of_bounds(independent_, count);
    // An interval from a few samples is short below only because a count cannot be negative.
    // A sum of many is free of that floor, so the longer side stands for both.
    const double above = count.hi - count.est;
    const double below = count.est > count.lo ? std::max(count.est - count.lo, above) : 0;
    squares_below_ += below * below;
    squares_above_ += above * above;
}

Estimate CountSum::result() const {
    const double est = independent_.est;
    return sum_of_bounds(biased_, {est, std::max(independent_.lo, est - std::sqrt(squares_below_)),
                                   std::min(independent_.hi, est + std::sqrt(squares_above_))});
}

void ShapeSums::add(const Window& window) {
    // The other methods, and a table that refuses flows, miss the same kind in every window.
    const bool unbiased = (window.method == Method::adaptive || window.method == Method::hold) &&
                          window.totals.refused == 0;
    const auto add_bins = [unbiased](BinSums& sums, const Distribution& bins) {
        auto next = sums.begin();  // right for every bin, if the last window had the same ones
        for (const Bin& bin : bins) {
            const auto sum = sums.try_emplace(next, {bin.min, bin.max});
            sum->second.add(bin.flows, unbiased);
            next = std::next(sum);
        }
    };
    new_flows_.add(window.new_flows, unbiased);
    flows_.add(window.flows, unbiased);
    add_bins(sizes_, window.size_distribution);
    add_bins(bytes_, window.byte_distribution);
    add_bins(size_counts_, window.size_counts);
    if (window.flows.est > 0) {
        counted_by_all_ = std::min<uint64_t>(counted_by_all_, window.size_counts.size());
    }
    ++windows_;
    mouse_flows_.add(window.split.mice.flows, unbiased);
    mouse_bytes_.add(window.split.mice.bytes, unbiased);
    elephant_flows_.add(window.split.elephants.flows, unbiased);
    elephant_bytes_.add(window.split.elephants.bytes, unbiased);
}

void ShapeSums::fill(Window& window) const {
    const auto bins_of = [](const BinSums& sums) {
        Distribution bins;
        for (const auto& [range, sum] : sums) {
            bins.push_back({range.first, range.second, sum.result()});
        }
        return bins;
    };
    window.new_flows = new_flows_.result();
    window.flows = flows_.result();
    window.size_distribution = bins_of(sizes_);
    window.byte_distribution = bins_of(bytes_);
    window.size_counts = bins_of(size_counts_);
    if (windows_ > 1) {
        allow_for_uncounted_sizes(window.size_counts, window.size_distribution, counted_by_all_);
        fit_counts_to_bins(window.size_counts, window.size_distribution);
    }
    window.split = {{mouse_flows_.result(), mouse_bytes_.result()},
                    {elephant_flows_.result(), elephant_bytes_.result()}};
}

}  // namespace tusk
