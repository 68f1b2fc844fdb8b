#include "stats/tally.h"

#include <cmath>

namespace tusk {

SizeCells::SizeCells(std::vector<uint64_t> more_starts) : starts_(std::move(more_starts)) {
    starts_.push_back(0);
    for (uint64_t power = 1; power != 0; power <<= 1) {
        starts_.push_back(power);
    }
    std::ranges::sort(starts_);
    starts_.erase(std::unique(starts_.begin(), starts_.end()), starts_.end());
    for (size_t cell = 0; cell < starts_.size(); ++cell) {
        last_by_width_[std::bit_width(starts_[cell])] = cell;
    }
}

void Extrapolation::add(double value, double chance) {
    const double term = value * (1 / chance - 1);
    sum += term;
    variance += term * value / chance;
}

Extrapolation& Extrapolation::operator+=(const Extrapolation& other) {
    sum += other.sum;
    variance += other.variance;
    return *this;
}

double Extrapolation::likely_weight(double worst) const {
    constexpr double enough_terms = 4;
    const bool is_known = sum > 0 && sum * sum >= enough_terms * variance;
    return is_known ? std::min(worst, variance / sum) : worst;
}

// Each bound t solves (sum - t)^2 = z^2 (variance + term * (t - sum)).
Estimate Extrapolation::interval(double largest_term) const {
    const auto bound = [&](double term, double side) {
        const double shift = z95 * z95 * term / 2;
        return sum + shift + side * std::sqrt(z95 * z95 * variance + shift * shift);
    };
    const double mean_term = sum > 0 ? variance / sum : 0;
    return {sum, std::max(0.0, bound(mean_term, -1)), bound(std::max(mean_term, largest_term), 1)};
}

}  // namespace tusk
