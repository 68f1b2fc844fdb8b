#include "stats/coin_tally.h"

#include <cmath>

namespace tusk {

void CoinTally::add(const TalliedFlow& flow) {
    const auto cell_at = [&](double size) { return sizes_.of(static_cast<uint64_t>(size)); };
    Terms& terms = by_cells_[{cell_at(flow.size.without_first), cell_at(flow.size.whole.lo)}];
    const double value = flow.value.whole.lo;
    unsampled_flows_.add(1, flow.chance);
    terms.flows += 1;
    terms.counted += value;
    terms.within.add(value - flow.value.without_first, flow.chance);
    terms.entering.add(value, flow.chance);
    terms.leaving.add(flow.value.without_first, flow.chance);
}

Estimate CoinTally::sum(uint64_t min_size, uint64_t max_size, const Unseen& unseen) const {
    const auto is_inside = [first = sizes_.of(min_size), last = sizes_.of(max_size)](size_t cell) {
        return first <= cell && cell <= last;
    };
    double flows = 0;
    double counted = 0;
    Extrapolation gained;
    Extrapolation lost;
    for (const auto& [cells, terms] : by_cells_) {
        if (is_inside(cells.second)) {
            flows += terms.flows;
            counted += terms.counted;
            gained += is_inside(cells.first) ? terms.within : terms.entering;
        } else if (is_inside(cells.first)) {
            lost += terms.leaving;
        }
    }
    const double value_of_one = flows > 0 ? counted / flows : 1;
    const double largest_term =
        unseen.total_size > 0
            ? value_of_one * unsampled_flows_.likely_weight(1 / unseen.lowest_chance)
            : 0;
    if (max_size == any_size) {
        return sum_of_bounds(Estimate::exactly(counted), gained.interval(largest_term));
    }
    // In a difference the two skews mostly cancel. Half a term more allows for there being few.
    const double est = counted + gained.sum - lost.sum;
    const double margin =
        z95 * std::sqrt(gained.variance + lost.variance + largest_term * largest_term / 2);
    return {est, est - margin, est + margin};
}

double packets_before_coin(double counted, double chance, double first_packets) {
    const double rate = chance / first_packets;
    return std::max(0.0, (1 - chance - std::pow(1 - rate, counted)) / rate);
}

double most_packets_before_coin(double rate) {
    return rate < 1 ? std::max(1.0, std::floor(std::log(0.05) / std::log1p(-rate))) : 0;
}

// The packets hold at most packets / n flows of n or more, and the bound is above 1 / rate. Each
// such flow loses every toss with chance (1 - rate)^n.
double most_packets_of_any_loser(double rate, double packets) {
    const double flows = std::max(1.0, packets * rate);
    return rate < 1 ? std::max(1.0, std::floor(std::log(0.05 / flows) / std::log1p(-rate))) : 0;
}

}  // namespace tusk
