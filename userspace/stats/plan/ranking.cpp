#include "stats/plan/ranking.h"

#include <algorithm>

#include "stats/laws.h"
#include "stats/search.h"

namespace tusk {
namespace {

constexpr double most_samples = 1e12;

// The first cut cannot come before `newcomers` samples from outside the largest talkers, and each
// sample is one of those with `chance`.
struct FirstCut {
    double newcomers = 0;
    double chance = 0;

    double chance_at(double sample) const {
        return chance * binomial_exactly(newcomers - 1, sample - 1, chance);
    }
};

// Of all ways to choose "the largest", the one that puts the cut latest (16).
FirstCut latest_first_cut(const Talkers& talkers, BoundedList list) {
    FirstCut latest;
    double beyond = talkers.rest;
    for (size_t largest = talkers.shares.size(); largest-- > 0;) {
        beyond += talkers.shares[largest];
        const FirstCut cut{double(list.size + 1) - double(largest), std::min(beyond, 1.0)};
        if (largest <= list.size &&
            (latest.newcomers == 0 ||
             cut.newcomers * latest.chance > latest.newcomers * cut.chance * (1 + 1e-9))) {
            latest = cut;
        }
    }
    return latest;
}

// The sum of g_i: that one of the top has no more samples than the first talker to be cut.
double chance_of_trailing(const Talkers& talkers, BoundedList list, size_t top, double samples) {
    const double cut_share = talkers.shares[list.kept];
    const double level = std::ceil(samples * cut_share) - 1;
    const double ways = log_choose(samples, level);
    double sum = 0;
    for (size_t i = 0; i < top; ++i) {
        const double share = talkers.shares[i];
        sum +=
            std::exp(ways + level * std::log(share) + (samples - level - 1) * std::log1p(-share)) *
            (1 + share / cut_share);
    }
    return sum;
}

}  // namespace

Talkers Talkers::geometric(double ratio, size_t count) {
    Talkers talkers{.rest = 1};
    for (size_t i = 0; i < count; ++i) {
        talkers.shares.push_back(talkers.rest * (1 - ratio));
        talkers.rest *= ratio;
    }
    return talkers;
}

double misrank_bound(const Talkers& talkers, double samples, size_t top) {
    double sum = 0;
    for (size_t i = 0; i < top && i + 1 < talkers.shares.size(); ++i) {
        const double lead = talkers.shares[i] - talkers.shares[i + 1];
        const double variance = talkers.shares[i] + talkers.shares[i + 1] - lead * lead;
        sum += normal_above(lead > 0 ? lead * std::sqrt(samples / variance) : 0);
    }
    return std::min(sum, 1.0);
}

std::optional<double> samples_to_rank(const Talkers& talkers, size_t top, double target) {
    const auto is_too_few = [&](double samples) {
        return misrank_bound(talkers, samples, top) > target;
    };
    if (is_too_few(most_samples)) {
        return std::nullopt;
    }
    return std::ceil(largest_acceptable(1, most_samples, is_too_few).value_or(1));
}

double miscount_bound(const Talkers& talkers, BoundedList list, size_t top) {
    if (talkers.shares.size() <= list.size || talkers.shares[list.size] < 1e-300) {
        return 0;  // the list never fills
    }
    const FirstCut cut = latest_first_cut(talkers, list);
    const auto full = double(list.size);
    double sum = chance_of_trailing(talkers, list, top, full) *
                 binomial_at_least(cut.newcomers, full, cut.chance);
    for (double samples = full + 1; samples < most_samples && sum < 1;) {
        const double step = std::ceil(samples / 1000);  // the far terms change slowly
        sum += step * chance_of_trailing(talkers, list, top, samples) * cut.chance_at(samples);
        samples += step;
    }
    return std::min(sum, 1.0);
}

}  // namespace tusk
