#include "stats/plan/labels.h"

#include <numbers>

#include "stats/laws.h"
#include "stats/search.h"

namespace tusk {

double collision_probability(double samples, double label_bits) {
    return chance_of_any(samples - 1, std::exp2(-label_bits));
}

LabelPlan plan_labels(double budget_bits) {
    const double alphabet = budget_bits * std::numbers::ln2;
    const double samples = alphabet / std::log(alphabet);
    const double label_bits = budget_bits / samples;
    return {std::round(samples), label_bits, collision_probability(samples, label_bits)};
}

// Climbs while the logarithm of (11) has a rising slope.
double optimal_samples(double budget_bits) {
    const auto one_more_helps = [&](double samples) {
        const double bits = budget_bits / samples;
        const double clash = std::exp2(-bits);
        const double shortening =
            (1 - 1 / samples) * bits * std::numbers::ln2 * clash / (1 - clash);
        return 1 / samples + std::log1p(-clash) > shortening;
    };
    return std::round(largest_acceptable(1, budget_bits, one_more_helps).value_or(1));
}

}  // namespace tusk
