#include "stats/shape/packet_sampling.h"

#include <gtest/gtest.h>

#include <random>

#include "stats/shape/fits.h"

namespace tusk {
namespace {

using Random = std::mt19937_64;
using Sizes = std::vector<uint64_t>;

uint64_t sample_count(uint64_t packets, double rate, Random& random) {
    return std::binomial_distribution<uint64_t>(packets, rate)(random);
}

Sizes pareto_sizes(size_t flows, double shape, Random& random) {
    Sizes sizes(flows);
    for (uint64_t& size : sizes) {
        size = uint64_t(std::pow(std::uniform_real_distribution(1e-9, 1.0)(random), -1 / shape));
    }
    return sizes;
}

double flows_from(const Sizes& sizes, uint64_t min, uint64_t max = UINT64_MAX) {
    return double(std::count_if(sizes.begin(), sizes.end(),
                                [&](uint64_t size) { return min <= size && size <= max; }));
}

Distribution octaves_of(const Sizes& sizes) {
    Distribution bins;
    for (uint64_t min = 1; min <= *std::max_element(sizes.begin(), sizes.end()); min *= 2) {
        bins.push_back({min, 2 * min - 1, Estimate::exactly(flows_from(sizes, min, 2 * min - 1))});
    }
    return bins;
}

SampledPopulation sample_population(const Sizes& sizes, double rate, Random& random) {
    SampleHistogram histogram;
    PopulationQuery query{.rate = rate, .size_counts = 3};
    for (const uint64_t size : sizes) {
        const uint64_t samples = sample_count(size, rate, random);
        histogram.add(samples, 1000 * samples);
        query.packets += size;
    }
    return estimate_population(histogram, query);
}

TEST(Fits, RecoverTheLawsThatMadeTheSizes) {
    Random random(1);
    const auto pareto = fit_models(octaves_of(pareto_sizes(200'000, 1.1, random)), 20);
    ASSERT_TRUE(pareto.pareto && pareto.geometric);
    EXPECT_NEAR(pareto.pareto->shape, 1.1, 0.05);
    EXPECT_EQ(pareto.pareto->scale, 32);
    EXPECT_LT(pareto.pareto->distance, 0.02);
    EXPECT_GT(pareto.geometric->distance, 0.05) << "Pareto mice are not geometric";

    Sizes sizes(50'000);
    for (uint64_t& size : sizes) {
        size = 1 + std::geometric_distribution<uint64_t>(0.1)(random);
    }
    const auto geometric = fit_models(octaves_of(sizes), 20).geometric;
    ASSERT_TRUE(geometric);
    EXPECT_NEAR(geometric->p, 0.1, 0.004);
    EXPECT_LT(geometric->distance, 0.01);
}

TEST(Fits, AreAbsentWithTooLittleToFit) {
    for (const Distribution& bins : {Distribution{}, octaves_of({1, 2, 3, 50, 500})}) {
        const Fits fits = fit_models(bins, 20);
        EXPECT_FALSE(fits.geometric || fits.pareto);
    }
    EXPECT_FALSE(fit_models(octaves_of(Sizes(100, 40)), 20).pareto) << "one bin has no slope";
    EXPECT_FALSE(fit_models(octaves_of(Sizes(100, 1)), 2).geometric);
}

TEST(SampledFlow, IsExactAtRateOne) {
    const SampledFlow flow = estimate_flow({7, 900}, {1000, 500'000, 1000});
    EXPECT_EQ(flow.packets, Estimate::exactly(7));
    EXPECT_EQ(flow.bytes, Estimate::exactly(900));
}

TEST(SampledFlow, ManySamplesGiveTheTextbookInterval) {
    const Estimate packets = estimate_flow({2000, 0}, {10'000'000, 0, 10'000}).packets;
    const double margin = z95 * 1e7 * std::sqrt(0.2 * 0.8 / 9999);
    EXPECT_EQ(packets.est, 2e6);
    EXPECT_NEAR((packets.hi - packets.lo) / 2, margin, 0.02 * margin);
}

TEST(SampledFlow, TruncationRaisesOnlyTheUpperBounds) {
    const SampledWindow window{100'000, 100'000'000, 1000};
    const SampledFlow cut = estimate_flow({50, 50'000, 10}, window);
    EXPECT_EQ(cut.packets.lo, estimate_flow({50, 50'000}, window).packets.lo);
    EXPECT_EQ(cut.packets.hi, estimate_flow({60, 65'000}, window).packets.hi);
    EXPECT_EQ(cut.bytes.hi, estimate_flow({60, 65'000}, window).bytes.hi);
}

// Half of the flow's packets are full and half are bare acknowledgements.
TEST(SampledFlow, IntervalsHoldForFlowsThatWereSeen) {
    Random random(2);
    for (const double rate : {0.002, 0.05, 0.7}) {
        for (const uint64_t half : {1, 10, 100, 5000, 50'000}) {
            int seen = 0;
            int packets_covered = 0;
            int bytes_covered = 0;
            while (seen < 1000) {
                const uint64_t full = sample_count(half, rate, random);
                const uint64_t bare = sample_count(half, rate, random);
                if (full + bare == 0) {
                    continue;
                }
                const uint64_t samples =
                    full + bare + sample_count(100'000 - 2 * half, rate, random);
                const SampledFlow flow = estimate_flow({full + bare, 1500 * full + 40 * bare},
                                                       {100'000, 150'000'000, samples});
                ++seen;
                packets_covered += flow.packets.covers(2.0 * double(half)) ? 1 : 0;
                bytes_covered += flow.bytes.covers(1540.0 * double(half)) ? 1 : 0;
            }
            EXPECT_GE(packets_covered, 935) << "rate " << rate << ", " << 2 * half << " packets";
            EXPECT_GE(bytes_covered, 935) << "rate " << rate << ", " << 2 * half << " packets";
        }
    }
}

TEST(Misranking, RunsFromCertainToACoinToss) {
    const Estimate level{100, 80, 120};
    EXPECT_EQ(misrank_probability(std::vector{Estimate::exactly(5), Estimate::exactly(5)}), 0);
    EXPECT_NEAR(misrank_probability(std::vector{level, level}), 0.5, 1e-12);
    EXPECT_NEAR(misrank_probability(std::vector{level, Estimate::exactly(80)}), 0.025, 1e-9);
}

TEST(SampledPopulation, IsExactAtRateOne) {
    Random random(3);
    const Sizes sizes = pareto_sizes(5000, 1.1, random);
    const SampledPopulation population = sample_population(sizes, 1, random);
    EXPECT_EQ(population.flows, Estimate::exactly(5000));
    EXPECT_EQ(population.size_distribution, octaves_of(sizes));
    EXPECT_EQ(population.size_counts.at(1).flows, Estimate::exactly(flows_from(sizes, 2, 2)));
    EXPECT_EQ(population.traffic.elephant_count, Estimate::exactly(flows_from(sizes, 20)));
    EXPECT_TRUE(population.split.mice.bytes.is_exact());
}

TEST(SampledPopulation, RecoversAParetoTail) {
    Random random(4);
    const Sizes sizes = pareto_sizes(300'000, 1.1, random);
    const SampledPopulation population = sample_population(sizes, 0.01, random);
    EXPECT_NEAR(population.traffic.elephant_count.est / flows_from(sizes, 20), 1, 0.15);
    EXPECT_NEAR(population.flows.est / 300'000, 1, 0.3);
    for (const Bin& tail : population.traffic.tail) {
        const double truth = flows_from(sizes, tail.min);
        EXPECT_TRUE(tail.flows.covers(truth)) << tail.min;
        if (tail.min >= 1000 && truth >= 30) {
            EXPECT_NEAR(tail.flows.est / truth, 1, 0.15) << tail.min;
            EXPECT_LT(tail.flows.hi, 3 * tail.flows.lo) << tail.min;
        }
    }
}

// The mix that Chabchoub et al. measured: geometric mice, and elephants from 20 packets.
TEST(SampledPopulation, TheParetoFitLeavesOutWhatIsOnlyModelled) {
    Random random(6);
    Sizes sizes = pareto_sizes(10'000, 0.55, random);
    for (uint64_t& size : sizes) {
        size = uint64_t(20 * (double(size) + std::uniform_real_distribution()(random)));
    }
    std::generate_n(std::back_inserter(sizes), 190'000,
                    [&] { return 1 + std::geometric_distribution<uint64_t>(0.3)(random); });
    const Distribution bins = sample_population(sizes, 0.01, random).size_distribution;
    const ParetoFit fit = fit_models(bins, 20, 0.01).pareto.value_or(ParetoFit());
    EXPECT_EQ(fit.scale, 256);
    EXPECT_NEAR(fit.shape, 0.55, 0.03);
    EXPECT_GT(fit_models(bins, 20).pareto.value_or(ParetoFit()).shape, 0.6);
}

// Flows all of one size, on either side of an edge, are the worst case for the bounds.
TEST(SampledPopulation, BoundsHoldWhateverTheSizes) {
    Random random(5);
    for (const double rate : {0.01, 0.3}) {
        for (const uint64_t size : {1, 2, 19, 20, 127, 128, 1023, 1024}) {
            const Sizes sizes(2000, size);
            const double elephant_bytes = 1000 * double(size) * flows_from(sizes, 20);
            std::map<std::string, int> misses;
            for (int trial = 0; trial < 40; ++trial) {
                const SampledPopulation population = sample_population(sizes, rate, random);
                const auto check = [&](const std::string& name, Estimate figure, double truth) {
                    misses[name] += figure.covers(truth) ? 0 : 1;
                };
                check("flows", population.flows, 2000);
                check("elephants", population.split.elephants.flows, flows_from(sizes, 20));
                check("elephant bytes", population.split.elephants.bytes, elephant_bytes);
                check("mouse bytes", population.split.mice.bytes,
                      2e6 * double(size) - elephant_bytes);
                for (const Bin& bin : population.size_distribution) {
                    check(std::to_string(bin.min), bin.flows, flows_from(sizes, bin.min, bin.max));
                }
            }
            for (const auto& [name, count] : misses) {
                EXPECT_LE(count, 5) << name << " at rate " << rate << " and size " << size;
            }
        }
    }
}

TEST(SampledPopulation, FlowsCutInPiecesAreNotCountedTwice) {
    SampleHistogram histogram{.cut_entries = 100, .truncated = 2};
    for (int piece = 0; piece < 200; ++piece) {
        histogram.add(2, 200);
    }
    const auto population = estimate_population(histogram, {1, 400, 4});
    EXPECT_TRUE(population.flows.covers(100));
    EXPECT_TRUE(population.traffic.elephant_count.covers(100));
}

TEST(SampledPopulation, NoTrafficIsExactlyNoFlows) {
    const auto population = estimate_population({}, {.rate = 0.01});
    EXPECT_EQ(population.flows, Estimate::exactly(0));
    EXPECT_EQ(population.split.mice.bytes, Estimate::exactly(0));
    EXPECT_TRUE(population.size_distribution.empty());
}

}  // namespace
}  // namespace tusk
