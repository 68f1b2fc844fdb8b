// The models against values that were computed apart from this code.
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "stats/plan/filter.h"
#include "stats/plan/hold.h"
#include "stats/plan/labels.h"
#include "stats/plan/ranking.h"
#include "stats/plan/sampling.h"

namespace tusk {
namespace {

TEST(FilterModel, FindsTheFixedPoint) {
    struct Case {
        FilterDesign design;
        double arrivals;
        double top_two_levels;
    };
    const Case cases[] = {
        {{0.5, 2, 1}, 0.534409, 0.5},
        {{0.5, 5, 1}, 0.500625, 0.014125},
        {{0.9, 10, 1}, 0.917174, 0.084256},
        {{0.5, 10, 1, SizeMix({{1, 0.5}, {2, 0.3}, {5, 0.2}})}, 0.242699, 0.020157},
    };
    for (const Case& known : cases) {
        const FilterSteadyState state = filter_steady_state(known.design);
        EXPECT_NEAR(state.arrivals_per_shift_per_counter, known.arrivals, 1e-6);
        EXPECT_NEAR(state.false_positive_bound, known.top_two_levels, 1e-6);
        EXPECT_NEAR(std::accumulate(state.levels.begin(), state.levels.end(), 0.0), 1, 1e-9);
    }
}

TEST(FilterModel, StagesMultiply) {
    EXPECT_NEAR(filter_steady_state({0.9, 10, 3}).false_positive_bound, std::pow(0.084256, 3),
                1e-7);
}

TEST(FilterModel, TinyBoundsKeepFallingWithTheThreshold) {
    const auto bound = [](unsigned threshold) {
        return filter_steady_state({0.5, threshold, 1}).false_positive_bound;
    };
    EXPECT_NEAR(std::log(bound(80) / bound(60)), std::log(bound(40) / bound(20)), 1e-3);
}

TEST(FilterModel, BestFillJustMeetsTheTarget) {
    EXPECT_NEAR(best_fill({0.5, 10, 1}, 0.084256).value_or(0), 0.9, 1e-5);
    EXPECT_FALSE(best_fill({0.5, 1, 3}, 0.5)) << "a threshold of 1 lets everything in";
}

TEST(HoldModel, ErrorOfOneFlow) {
    EXPECT_NEAR(relative_rms_error(0.01, 100), 0.451011, 1e-6);
    EXPECT_NEAR(relative_rms_error(0.01, 1000), 0.099458, 1e-6);
    EXPECT_NEAR(capture_probability(0.01, 100), 0.634, 1e-4);
    EXPECT_EQ(relative_rms_error(0.01, 1), 0);
    EXPECT_EQ(relative_rms_error(1, 100), 0);
    EXPECT_NEAR(relative_rms_error(0.99e-4, 10), relative_rms_error(1.01e-4, 10), 1e-3);
}

TEST(HoldModel, FlowsNeededForAnAccuracy) {
    EXPECT_NEAR(flows_needed(0.01, 0.1, 0.95), 38'030, 1);
    EXPECT_NEAR(flows_needed(0.001, 0.01, 0.99), 66e6, 0.5e6);
}

TEST(HoldModel, BucketsBetweenTheTimeAndMemoryBudgets) {
    const ChainedTable table;
    const double memory = 1.65 * (1 << 20);
    EXPECT_NEAR(table.fewest_buckets(39'000, 24), 78'000, 0.5);
    EXPECT_NEAR(table.most_buckets(39'000, memory), 227'788, 0.5);
    const double flows = table.most_flows(memory, 24);
    EXPECT_NEAR(table.fewest_buckets(flows, 24), table.most_buckets(flows, memory), 1e-6);
}

TEST(HoldModel, HighestRateFillsTheTable) {
    const FlowLoad load{SizeMix::pareto(1.1), 50'000, 0.01, 15};
    EXPECT_NEAR(held_flows(load, highest_rate(load, 30'000).value_or(1)), 30'000, 0.01);
    EXPECT_EQ(highest_rate(load, 1e7), 1);
}

TEST(RankingModel, Misranking) {
    EXPECT_NEAR(misrank_bound(Talkers::geometric(0.5, 6), 1000, 5), 0.011655, 1e-6);
    EXPECT_NEAR(misrank_bound(Talkers::geometric(0.8, 6), 3750, 5), 0.006869, 1e-6);
    EXPECT_EQ(samples_to_rank(Talkers::geometric(0.5, 6), 5, 0.011656), 1000);
    EXPECT_FALSE(samples_to_rank({{0.5, 0.5}}, 1, 0.05));
}

TEST(RankingModel, Miscounting) {
    const auto bound = [](double ratio, size_t top) {
        return miscount_bound(Talkers::geometric(ratio, 51), {50, 25}, top);
    };
    EXPECT_NEAR(bound(0.5, 5) / 4.2702e-08, 1, 1e-3);
    EXPECT_NEAR(bound(0.8, 10) / 7.3621e-11, 1, 1e-3);
    EXPECT_NEAR(bound(0.9, 5) / 1.8916e-06, 1, 1e-3);
    EXPECT_EQ(miscount_bound({{0.5, 0.3, 0.2}}, {50, 25}, 2), 0);
}

TEST(SamplingModel, ChanceOfSeeingAnElephant) {
    EXPECT_NEAR(chance_of_seeing({0.55, 20}, 0.01), 0.5782, 1e-4);
    EXPECT_NEAR(asymptotic_chance_of_seeing({0.55, 20}, 0.01), 0.5937, 1e-4);
    EXPECT_EQ(chance_of_seeing({0.55, 20}, 1), 1);
    for (const double shape : {0.55, 1.0, 1.95}) {
        const double exact = chance_of_seeing({shape, 200}, 1e-6);
        EXPECT_NEAR(asymptotic_chance_of_seeing({shape, 200}, 1e-6) / exact, 1, 0.005);
    }
}

TEST(LabelModel, SpendsABudget) {
    const std::pair<double, LabelPlan> cases[] = {
        {1e3, {106, 9.44, 0.141}}, {1e6, {51'539, 19.40, 0.072}}, {1e8, {3'839'264, 26.05, 0.054}}};
    for (const auto& [budget, known] : cases) {
        const LabelPlan plan = plan_labels(budget);
        EXPECT_EQ(plan.samples, known.samples);
        EXPECT_NEAR(plan.label_bits, known.label_bits, 0.005);
        EXPECT_NEAR(plan.collision_probability, known.collision_probability, 0.0005);
    }
    EXPECT_EQ(optimal_samples(1e6), 51'267);
}

}  // namespace
}  // namespace tusk
