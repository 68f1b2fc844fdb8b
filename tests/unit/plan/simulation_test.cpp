// Each model against the real datapath, on seeded traffic.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "meter/meter.h"
#include "source/datapath/host_datapath.h"
#include "stats/laws.h"
#include "stats/plan/filter.h"
#include "stats/plan/hold.h"
#include "stats/plan/ranking.h"
#include "stats/plan/sampling.h"
#include "stats/population.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

MeterConfig listing_every_flow(Method method, double rate, uint64_t seed = 1) {
    MeterConfig config{.method = method, .rate = rate, .memory = 4 << 20, .idle_timeout = 0s};
    config.seed = seed;
    config.elephant_packets = 1;
    config.top = 0;
    config.sort = SortBy::packets;
    return config;
}

Workload back_to_back(const std::vector<uint32_t>& sizes) {
    Workload workload{sizes, {}};
    for (uint32_t flow = 0; flow < sizes.size(); ++flow) {
        workload.order.insert(workload.order.end(), sizes[flow], flow);
    }
    return workload;
}

double share_seen(const MeterConfig& config, const Workload& workload) {
    return double(measure(config, workload).elephants.size()) / double(workload.sizes.size());
}

struct FilterRun {
    double arrivals_per_shift_per_counter = 0;
    double top_two_levels = 0;  // just before a shift
    double mice_admitted = 0;
};

// Without a meter, so that the Bloom stages are the only rule and the threshold stays put.
FilterRun run_filter(const FilterDesign& design) {
    MeterConfig config{.method = Method::filter, .memory = 64 << 20};
    config.bloom_stages = design.stages;
    config.bloom_fill = design.fill;
    Layout layout = make_layout(config, {});
    constexpr uint32_t lines = 640;  // each CPU reports in batches, of a whole number
    set_bloom_lines(lines, design.fill, layout.settings);
    const double counters = double(lines * TUSK_BLOOM_LINE_COUNTERS) / design.stages;
    HostDatapath datapath(config, layout);
    tusk_control& control = datapath.state().control();
    control.bloom_threshold = design.threshold;

    std::vector<double> shares;
    for (const SizeMix::Part& part : design.mice.parts()) {
        shares.push_back(part.share);
    }
    std::discrete_distribution<size_t> pick(shares.begin(), shares.end());
    std::mt19937_64 random(1);
    FrameMaker frames;
    uint32_t flows = 0;
    const auto feed_until_shift = [&] {
        for (const uint64_t epoch = control.bloom_epoch; control.bloom_epoch == epoch; ++flows) {
            for (auto left = int(design.mice.parts()[pick(random)].packets); left > 0; --left) {
                datapath.feed(0, frames.of_flow(flows));
            }
        }
    };

    constexpr int shifts = 50;
    for (int settling = 0; settling < 4 * shifts; ++settling) {
        feed_until_shift();
    }
    const uint32_t flows_before = flows;
    const uint64_t admitted_before = control.occupied;
    FilterRun run;
    for (int shift = 0; shift < shifts; ++shift) {
        feed_until_shift();
        for (const uint64_t level : {design.threshold - 1, design.threshold - 2}) {
            const auto count = double(std::ranges::count(datapath.state().bloom_counters(),
                                                         uint16_t(level + control.bloom_epoch)));
            run.top_two_levels += count / counters / design.stages / shifts;
        }
    }
    const double mice = flows - flows_before;
    run.arrivals_per_shift_per_counter = mice / shifts / counters;
    run.mice_admitted = double(control.occupied - admitted_before) / mice;
    return run;
}

TEST(FilterSimulation, OneStageSettlesAtTheFixedPoint) {
    for (const FilterDesign& design :
         {FilterDesign{0.5, 5, 1}, FilterDesign{0.9, 10, 1},
          FilterDesign{0.5, 10, 1, SizeMix({{1, 0.5}, {2, 0.3}, {5, 0.2}})}}) {
        const FilterSteadyState model = filter_steady_state(design);
        const FilterRun run = run_filter(design);
        EXPECT_NEAR(run.arrivals_per_shift_per_counter / model.arrivals_per_shift_per_counter, 1,
                    0.01);
        EXPECT_NEAR(run.top_two_levels / model.false_positive_bound, 1, 0.06);
        EXPECT_LT(run.mice_admitted, model.mouse_admission_bound);
        EXPECT_GT(run.mice_admitted, model.mouse_admission_bound / 3);
    }
}

TEST(FilterSimulation, ConservativeUpdateBeatsTheModel) {
    const FilterDesign design{0.9, 3, 3};
    const FilterSteadyState model = filter_steady_state(design);
    const FilterRun run = run_filter(design);
    EXPECT_GT(run.arrivals_per_shift_per_counter, model.arrivals_per_shift_per_counter);
    EXPECT_LT(run.mice_admitted, model.false_positive_bound);
    EXPECT_GT(run.mice_admitted, 0);
}

TEST(HoldSimulation, CaptureChanceErrorAndSums) {
    for (const uint32_t packets : {100, 1000}) {
        const size_t flows = packets == 100 ? 10'000 : 3000;
        MeterConfig config = listing_every_flow(Method::hold, 0.01);
        config.deltas = true;
        const Window window = measure(config, back_to_back(std::vector(flows, packets)));
        const auto captured = double(window.elephants.size());
        double estimates = 0;
        double squared_errors = 0;
        for (const Elephant& flow : window.elephants) {
            estimates += flow.packets.est;
            squared_errors += std::pow(flow.packets.est / packets - 1, 2);
        }
        double weighted = 0;
        for (const FlowDelta& delta : window.deltas) {
            weighted += delta.weighted_packets;
        }
        EXPECT_NEAR(captured / double(flows), capture_probability(0.01, packets), 0.015);
        EXPECT_NEAR(std::sqrt(squared_errors / captured) / relative_rms_error(0.01, packets), 1,
                    0.07);
        // Right for each captured flow, and so short in a sum: 63.4 for each flow of 100.
        EXPECT_NEAR(estimates / double(flows), packets * capture_probability(0.01, packets),
                    0.02 * packets);
        EXPECT_NEAR(weighted / double(flows), packets, 0.02 * packets);
    }
}

// The worst relative error among the sizes and bins that hold `share` of the flows. Only captured
// flows are drawn: the number with each residual is Poisson.
double worst_count_error(const std::vector<double>& flows_by_size, double rate, double share,
                         std::mt19937_64& random) {
    const auto largest = uint32_t(flows_by_size.size() - 1);
    Population population({.method = Method::hold, .size_counts = largest});
    double reaching = 0;  // flows that lose every toss until this many packets are left
    for (uint32_t residual = largest; residual > 0; --residual) {
        reaching = (1 - rate) * reaching + flows_by_size[residual];
        const Measured counted{Estimate::exactly(residual), residual - 1.0};
        for (int left = std::poisson_distribution(rate * reaching)(random); left > 0; --left) {
            population.add({counted, counted, rate});
        }
    }
    Window window;
    population.report({.packets = 1, .lowest_chance = rate}, window);
    const auto flows_in = [&](uint64_t min, uint64_t max) {
        return std::accumulate(&flows_by_size[min], &flows_by_size[max] + 1, 0.0);
    };
    double worst = 0;
    for (const Distribution* bins : {&window.size_counts, &window.size_distribution}) {
        for (const Bin& bin : *bins) {
            if (const double truth = flows_in(bin.min, bin.max);
                truth >= share * flows_in(1, largest)) {
                worst = std::max(worst, std::abs(bin.flows.est / truth - 1));
            }
        }
    }
    return worst;
}

TEST(HoldSimulation, TheFlowsPlannedForCountTheSizesAsPromised) {
    constexpr double rate = 0.01;
    constexpr double share = 0.05;
    constexpr double error = 0.2;
    constexpr int trials = 400;
    std::vector<SizeMix::Part> parts;
    for (int size = 1; size <= 255; ++size) {
        parts.push_back({double(size), std::pow(size, -1.1) - std::pow(size + 1, -1.1)});
    }
    const SizeMix sizes(parts);
    const auto share_kept = [&](double flows) {
        std::vector<double> flows_by_size{0};
        for (const SizeMix::Part& part : sizes.parts()) {
            flows_by_size.push_back(flows * part.share);
        }
        std::mt19937_64 random(1);
        double kept = 0;
        for (int trial = 0; trial < trials; ++trial) {
            kept += worst_count_error(flows_by_size, rate, share, random) <= error ? 1 : 0;
        }
        return kept / trials;
    };
    EXPECT_NEAR(share_kept(flows_to_count_sizes(sizes, rate, share, error, 0.95).value_or(0)),
                0.955, 0.03);

    const double captured_share =
        sizes.mean_of([](double packets) { return capture_probability(rate, packets); });
    EXPECT_LT(share_kept(flows_needed(share, error, 0.95) / captured_share), 0.5)
        << "enough for the residuals is too few for the sizes";
}

// The mean load of the table, once it is steady. Flows start evenly and send every `gap`.
double mean_table_flows(const MeterConfig& config, const std::vector<uint32_t>& sizes,
                        Duration between_flows, Duration gap) {
    const Duration end = between_flows * sizes.size();
    std::vector<std::pair<Duration, uint32_t>> packets;
    for (uint32_t flow = 0; flow < sizes.size(); ++flow) {
        for (uint32_t i = 0; i < sizes[flow] && between_flows * flow + gap * i < end; ++i) {
            packets.emplace_back(between_flows * flow + gap * i, flow);
        }
    }
    std::sort(packets.begin(), packets.end());

    HostDatapath datapath(config, 1);
    Meter meter(config, datapath, 0s);
    const SourceId source = meter.open_source({}).value_or(0);
    FrameMaker frames;
    double sum = 0;
    double looks = 0;
    for (const auto& [time, flow] : packets) {
        if (meter.next_sweep() <= time) {
            meter.tend(time);
        }
        datapath.feed(source, frames.of_flow(flow));
        sum += time > end / 4 ? double(datapath.state().control().occupied) : 0;
        looks += time > end / 4 ? 1 : 0;
    }
    return sum / looks;
}

TEST(HoldSimulation, TableLoadFitsOurFormulaAndNotTheThesis) {
    const std::vector<uint32_t> sizes = pareto_sizes(100'000, 1.1, 1, 40);
    std::vector<SizeMix::Part> parts;
    parts.reserve(sizes.size());
    for (const uint32_t size : sizes) {
        parts.push_back({double(size), 1});
    }
    for (const Duration timeout : {Duration(600ms), Duration(4s)}) {
        const FlowLoad load{SizeMix(parts), 1000, 0.5, to_seconds(timeout)};
        MeterConfig config = listing_every_flow(Method::hold, 0.05);
        config.idle_timeout = timeout;
        const double simulated = mean_table_flows(config, sizes, 1ms, 500ms);
        EXPECT_NEAR(held_flows(load, 0.05) / simulated, 1, 0.05);

        const double thesis = 1000 * 0.5 * load.sizes.mean_of([](double packets) {
            return packets + 1 - capture_probability(0.05, packets) / 0.05;
        });
        EXPECT_GT(std::abs(thesis / simulated - 1), 0.08);
    }
}

TEST(RankingSimulation, MisranksAsOftenAsTheBoundSays) {
    constexpr int trials = 400;
    const Talkers talkers = Talkers::geometric(0.7, 20);
    std::vector<uint32_t> sizes;
    for (const double share : talkers.shares) {
        sizes.push_back(uint32_t(std::lround(share * 30'000)));
    }
    const Workload workload = shuffled(sizes, 1);
    double wrong = 0;
    double reported = 0;
    for (int seed = 0; seed < trials; ++seed) {
        MeterConfig config = listing_every_flow(Method::random, 0.01, seed);
        config.memory = 64 << 10;
        config.top = 3;
        const Window window = measure(config, workload);
        bool right = true;
        for (uint32_t rank = 0; rank < 3; ++rank) {
            right = right && flow_of_key(window.elephants.at(rank).key) == rank;
        }
        wrong += right ? 0 : 1.0 / trials;
        reported += window.sampled.value().misrank_probability / trials;
    }
    const double bound = misrank_bound(talkers, 300, 3);
    EXPECT_NEAR(wrong, bound, 0.05);
    EXPECT_GT(reported, 0.8 * wrong);
    EXPECT_LT(reported, 3 * wrong);
}

TEST(RankingSimulation, CuttingTheListCostsTheTopNothing) {
    const Talkers talkers = Talkers::geometric(0.98, 500);
    std::vector<uint32_t> sizes;
    for (const double share : talkers.shares) {
        sizes.push_back(uint32_t(std::ceil(share * 50'000)));
    }
    const Workload workload = shuffled(sizes, 1);
    for (int seed = 0; seed < 20; ++seed) {
        MeterConfig config = listing_every_flow(Method::random, 0.2, seed);
        config.memory = 256 << 10;
        const Window whole = measure(config, workload);
        config.memory = 16 << 10;
        const Window cut = measure(config, workload);
        const auto slots = double(cut.sampling.table_capacity);
        ASSERT_LT(cut.sampling.table_flows, whole.sampling.table_flows) << "the list was never cut";
        ASSERT_LT(miscount_bound(talkers, {size_t(0.8 * slots), size_t(0.6 * slots)}, 5), 1e-3);
        for (size_t rank = 0; rank < 5; ++rank) {
            EXPECT_EQ(cut.elephants.at(rank).packets.est, whole.elephants.at(rank).packets.est);
        }
    }
}

TEST(SamplingSimulation, SeesElephantsAsTheModelSays) {
    std::mt19937_64 random(1);
    std::vector<uint32_t> sizes(5000);
    for (uint32_t& size : sizes) {
        const double share = std::uniform_real_distribution(1e-9, 1.0)(random);
        size = uint32_t(std::min(std::ceil(20 * std::pow(share, -1 / 0.55)), 1500.0));
    }
    const Workload workload = shuffled(sizes, 1);
    for (const Method method : {Method::random, Method::periodic}) {
        EXPECT_NEAR(share_seen(listing_every_flow(method, 0.01), workload),
                    chance_of_seeing({0.55, 20}, 0.01), 0.02);
    }
}

TEST(SamplingSimulation, PeriodicIsLikeRandomOnlyIfFlowsInterleave) {
    const std::vector<uint32_t> sizes(10'000, 90);
    const MeterConfig periodic = listing_every_flow(Method::periodic, 0.01);
    const double at_random = chance_of_any(90, 0.01);
    const double noise = 0.015;
    const double bound = periodic_distance_bound(0.01, 90, 900'000);

    EXPECT_NEAR(share_seen(periodic, shuffled(sizes, 1)), at_random, bound + noise);
    EXPECT_NEAR(share_seen(listing_every_flow(Method::random, 0.01), back_to_back(sizes)),
                at_random, noise);
    const double in_bursts = share_seen(periodic, back_to_back(sizes));
    EXPECT_NEAR(in_bursts, chance_of_seeing_burst(0.01, 90), 0.001);
    EXPECT_GT(in_bursts - at_random, 10 * bound);
}

TEST(SamplingSimulation, PeriodicMissesAFlowInStepWithIt) {
    Workload turns{{50'000, 50'000}, {}};
    for (uint32_t packet = 0; packet < 100'000; ++packet) {
        turns.order.push_back(packet % 2);
    }
    EXPECT_EQ(share_seen(listing_every_flow(Method::periodic, 0.01), turns), 0.5);
    EXPECT_EQ(share_seen(listing_every_flow(Method::random, 0.01), turns), 1);
}

TEST(SamplingSimulation, IntervalsHoldAlsoWhenTheListIsCut) {
    const Workload workload = shuffled(pareto_sizes(60'000, 1.1, 1, 20'000), 1);
    const auto elephants = double(std::count_if(workload.sizes.begin(), workload.sizes.end(),
                                                [](uint32_t size) { return size >= 20; }));
    for (const uint64_t memory : {32 << 10, 2 << 20}) {
        double listed = 0;
        double covered = 0;
        for (int seed = 0; seed < 10; ++seed) {
            MeterConfig config = listing_every_flow(Method::random, 0.02, seed);
            config.memory = memory;
            config.elephant_packets = 20;
            config.top = 50;
            const Window window = measure(config, workload);
            for (const Elephant& flow : window.elephants) {
                ++listed;
                covered += flow.packets.covers(workload.sizes[flow_of_key(flow.key)]) ? 1 : 0;
            }
            EXPECT_TRUE(window.flows.covers(60'000));
            const Estimate count = window.sampled.value().elephant_count;
            EXPECT_TRUE(count.covers(elephants));
            EXPECT_NEAR(count.est / elephants, 1, 0.35);
        }
        EXPECT_GE(covered / listed, 0.93) << memory;
    }
}

}  // namespace
}  // namespace tusk::testing
