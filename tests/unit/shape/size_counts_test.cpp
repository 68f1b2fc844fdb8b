// Counts by size: they add up, and they are right.
#include "stats/shape/size_counts.h"

#include <gtest/gtest.h>

#include <random>

#include "format/figures.h"
#include "stats/merge/shape_sums.h"
#include "stats/population.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
namespace {

double shown_between(const Distribution& bins, uint64_t min, uint64_t max = any_size) {
    double flows = 0;
    for (const Bin& bin : bins) {
        flows += min <= bin.min && bin.max <= max ? whole(bin.flows).est : 0;
    }
    return flows;
}

double truly_between(const std::vector<uint32_t>& sizes, uint64_t min, uint64_t max = any_size) {
    return double(
        std::ranges::count_if(sizes, [&](uint32_t size) { return min <= size && size <= max; }));
}

void expect_counts_add_up(const Window& window) {
    for (uint64_t min = 1; min <= window.size_counts.size(); min *= 2) {
        const double counts = shown_between(window.size_counts, min, 2 * min - 1);
        const double bin = shown_between(window.size_distribution, min, 2 * min - 1);
        EXPECT_TRUE(2 * min - 1 <= window.size_counts.size() ? counts == bin : counts <= bin)
            << counts << " in the bin from " << min << ", which has " << bin;
    }
    EXPECT_TRUE(std::ranges::all_of(window.size_counts, [](const Bin& count) {
        return count.flows.lo >= 0 && count.flows.covers(count.flows.est);
    }));
}

// Tosses the coin a flow at a time, which is far quicker than a packet at a time.
Window held_window(Population& population, std::span<const uint32_t> sizes, double rate,
                   std::mt19937_64& random) {
    std::geometric_distribution<uint32_t> losing_tosses(rate);
    double untracked = 0;
    for (const uint32_t size : sizes) {
        const uint32_t missed = std::min(losing_tosses(random), size);
        untracked += missed;
        if (const double counted = size - missed; counted > 0) {
            population.add({{Estimate::exactly(counted), counted - 1},
                            {Estimate::exactly(100 * counted), 100 * (counted - 1)},
                            rate});
        }
    }
    Window window{.method = Method::hold};
    population.report({.packets = untracked, .bytes = 100 * untracked, .lowest_chance = rate},
                      window);
    return window;
}

// The thesis's figure 36: five million Pareto flows, and the tail that its estimator (154) gives.
TEST(SizeCounts, OfHoldFollowTheTrueTail) {
    const std::vector<uint32_t> sizes = pareto_sizes(5'000'000, 1.1, 1);
    for (const double rate : {0.01, 0.001}) {
        std::mt19937_64 random(2);  // not the stream that drew the sizes
        Population population({.method = Method::hold, .size_counts = 1023});
        const Window window = held_window(population, sizes, rate, random);
        expect_counts_add_up(window);
        for (const uint64_t size : {1, 2, 3, 5, 10, 30, 64, 100, 300, 1000}) {
            const double found = shown_between(window.size_counts, size) +
                                 shown_between(window.size_distribution, 1024);
            const double truth = 5e6 * std::pow(double(size), -1.1);
            // No more than rate * truth flows have this residual, and each weighs 1 / rate.
            EXPECT_NEAR(found, truth, 3 * std::sqrt(truth / rate)) << size << " at " << rate;
        }
    }
}

TEST(SizeCounts, AddUpToTheirBinsInEveryMethodAndInSums) {
    const Workload workload = shuffled(pareto_sizes(12'000, 1.1, 1, 5000), 1);
    for (MeterConfig config : {MeterConfig{.method = Method::hold, .rate = 0.013},
                               MeterConfig{.method = Method::adaptive, .memory = 96 << 10},
                               MeterConfig{.method = Method::exact, .memory = 256 << 10},
                               MeterConfig{.method = Method::filter, .memory = 1 << 20},
                               MeterConfig{.method = Method::random, .rate = 0.03},
                               MeterConfig{.method = Method::periodic, .rate = 0.1}}) {
        SCOPED_TRACE(name_of(config.method));
        config.size_counts = 150;
        ShapeSums sums;
        for (config.seed = 1; config.seed <= 5; ++config.seed) {
            const Window window = measure(config, workload);
            EXPECT_FALSE(window.exact);
            expect_counts_add_up(window);
            sums.add(window);
        }
        Window merged;
        sums.fill(merged);
        expect_counts_add_up(merged);
    }
}

// Each window captures a flow or two, so that nearly all have a negative bin.
TEST(SizeCounts, OfHoldStayTrueOverManySparseWindows) {
    std::vector<uint32_t> sizes(400'000, 1);
    for (size_t flow = 0; flow < sizes.size(); flow += 4) {
        sizes[flow] = 24;
    }
    std::mt19937_64 random(1);
    Population population({.method = Method::hold, .size_counts = 31});
    ShapeSums sums;
    for (size_t first = 0; first < sizes.size(); first += 8) {
        const Window window =
            held_window(population, std::span(sizes).subspan(first, 8), 0.05, random);
        ASSERT_EQ(shown_between(window.size_distribution, 1), window.flows.est);
        ASSERT_EQ(shown_between(window.byte_distribution, 1), window.flows.est);
        ASSERT_EQ(window.split.mice.flows.est + window.split.elephants.flows.est, window.flows.est);
        sums.add(window);
    }
    Window merged;
    sums.fill(merged);
    for (const Bin& count : merged.size_counts) {
        EXPECT_NEAR(count.flows.est, truly_between(sizes, count.min, count.max), 8000) << count.min;
    }
    EXPECT_NEAR(merged.split.elephants.bytes.est / (100'000 * 2400.0), 1, 0.05);
}

TEST(SizeCounts, AllowForWindowsThatDidNotCountThem) {
    const auto exactly = Estimate::exactly;
    Window window{.flows = exactly(40),
                  .size_distribution = {{1, 1, exactly(10)}, {2, 3, exactly(30)}},
                  .size_counts = {{1, 1, exactly(10)}, {2, 2, exactly(20)}, {3, 3, exactly(10)}}};
    ShapeSums sums;
    sums.add(window);
    window.size_counts.clear();
    sums.add(window);
    sums.fill(window);
    EXPECT_EQ(window.size_counts,
              (Distribution{{1, 1, exactly(20)}, {2, 2, {40, 20, 60}}, {3, 3, {20, 10, 60}}}));
    EXPECT_FALSE(has_only_exact_figures(window));
}

}  // namespace
}  // namespace tusk::testing
