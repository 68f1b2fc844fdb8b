// Where exact counting ends, and what holds beyond it.
#include <gtest/gtest.h>

#include "tests/support/case_check.h"
#include "tests/support/host_rig.h"
#include "tests/support/trial.h"

namespace tusk::testing {
using namespace std::chrono_literals;
namespace {

const Workload& late_elephants() {
    static const Workload workload = staggered(pareto_sizes(40'000, 1.1, 1, 10'000), 1);
    return workload;
}

TrialScore trials(const Conditions& conditions) {
    TrialScore score;
    for (uint64_t seed = 1; seed <= 6; ++seed) {
        run_trial({.memory = 128 << 10,
                   .idle_timeout = conditions.length / 4,
                   .seed = seed,
                   .top = 300,
                   .sort = seed % 2 == 0 ? SortBy::bytes : SortBy::packets},
                  late_elephants(), conditions, score);
    }
    EXPECT_GT(score.elephants.coverage.count, 1000);
    EXPECT_GE(score.elephants.coverage.value(), 0.99);
    EXPECT_EQ(score.above_unlisted, 0U);
    return score;
}

TEST(Overload, ManyCpusAreAsGoodAsOne) {
    const TrialScore one = trials({});
    EXPECT_GT(one.found.value(), 0.97);
    for (const unsigned busy : {1, 4, 64}) {
        const TrialScore many = trials({.cpus = 64, .busy_cpus = busy, .flows_move = true});
        EXPECT_LT(many.error.value(), 1.5 * one.error.value()) << busy;
    }
}

TEST(Overload, BoundsHoldWithAgeingAndAnyPacketSize) {
    using Packets = Conditions::Packets;
    for (const Packets packets : {Packets::plain, Packets::jumbo, Packets::offloaded}) {
        const TrialScore score = trials({.packets = packets, .length = 60s});
        EXPECT_LT(score.flow_count_error.value(), 0.02);
        EXPECT_GE(score.bins.coverage.value(), 0.85);
    }
}

TEST(Overload, BoundsHoldWhereTheStagesSeeOnlyASample) {
    const TrialScore score = trials({.length = 60ms, .window = 20ms});
    EXPECT_GT(score.median_width.value(),
              trials({.length = 60s, .window = 20s}).median_width.value());
}

TEST(Overload, AFastOneKeepsFewFlowsAndAllElephants) {
    for (const Duration gap : {Duration(200ns), Duration(2us)}) {
        HostRig rig({.seed = 1});
        for (uint32_t packet = 0; packet < 2'000'000; ++packet) {
            rig.send(packet % 10 == 0 ? packet / 10 % 20 : packet % 300'007 + 20);
            rig.wait(gap);
        }
        const Window window = rig.close();
        EXPECT_EQ(window.sampling.table_flows > 70'000, gap > 1us) << window.sampling.table_flows;
        ASSERT_EQ(window.elephants.size(), 20U);
        EXPECT_EQ(window.elephants.back().packets, Estimate::exactly(10'000));
    }
}

TEST(Capacity, TheDefaultIsExactForItsPromisedFlowsOnALargeHost) {
    const Site site{.cpus = 64, .sources = 4, .overhead_bytes = 64 << 10, .has_tracepoint = true};
    for (const auto& [flows, is_ipv6] : {std::pair(190'000U, false), {95'600U, true}}) {
        HostRig rig({}, make_layout({}, site));
        for (uint32_t flow = 0; flow < flows; ++flow) {
            rig.feed(frame_of(key_of_flow(flow, is_ipv6), 0));
        }
        const Window window = rig.finish();
        EXPECT_TRUE(window.exact);
        EXPECT_EQ(window.flows, Estimate::exactly(flows));
    }
}

TEST(Cells, HoldWholeFlowsButAreNeverCalledExact) {
    HostRig rig({.memory = 256 << 10, .idle_timeout = 0s, .seed = 1});
    constexpr uint32_t flows = 4000;
    // Most flows go from the table to a cell and back, and some outgrow theirs.
    for (int round = 0; round < 3; ++round) {
        for (uint32_t flow = 0; flow < flows; ++flow) {
            rig.send(flow, flow % 100 == 0 ? 500 : 7);
        }
    }
    const Window window = rig.finish();
    ASSERT_EQ(window.sampling.flow_rate, 1);
    EXPECT_FALSE(window.flows.is_exact());
    EXPECT_TRUE(window.flows.covers(flows));
    EXPECT_NEAR(window.size_distribution.at(4).flows.est, 3960, 3);
    EXPECT_NEAR(window.size_distribution.at(10).flows.est, 40, 1);
}

TEST(Cells, ThatCollideProveNoLargerFlows) {
    HostRig rig({.idle_timeout = 0s, .seed = 1});
    for (uint32_t flow = 0; flow < 1'000'000; ++flow) {
        rig.send(flow);
    }
    const Estimate pairs = rig.finish().size_distribution.at(1).flows;
    EXPECT_GT(pairs.est, 0);
    EXPECT_EQ(pairs.lo, 0);
}

TEST(Cells, CountNewFlowsThoughTheDatapathThrottlesThem) {
    IntervalScore born;
    for (uint64_t seed = 1; seed <= 20; ++seed) {
        HostRig rig({.memory = 256 << 10, .seed = seed});
        constexpr uint32_t flows = 60'000;
        for (uint32_t flow = 0; flow < flows; ++flow) {
            rig.is_paused = flow > flows / 2;
            rig.send(flow);
        }
        born.add(rig.close().new_flows, flows);
    }
    EXPECT_GE(born.coverage.value(), 0.85);
}

TEST(Cells, AgeLikeEntries) {
    for (const Duration timeout : {Duration(15s), Duration(10min)}) {
        HostRig rig({.memory = 256 << 10, .idle_timeout = timeout, .seed = 1});
        for (int round = 0; round < 2; ++round) {
            for (uint32_t flow = 0; flow < 4000; ++flow) {
                rig.send(flow);
            }
            rig.wait(timeout - 1ms);
        }
        EXPECT_EQ(rig.close().flows.est, 0);
        rig.wait(timeout / 7);
        EXPECT_NEAR(rig.close().flows.est, 4000, 3);
        EXPECT_EQ(rig.datapath.state().control().cells_used, 0U);
    }
}

TEST(Counts, OfAHugeFlowOnAnotherCpuDoNotWrap) {
    const MeterConfig config{.idle_timeout = 0s};
    HostRig rig(config, make_layout(config, {.cpus = 2}));
    rig.send(1);
    rig.datapath.act_as_cpu(1);
    constexpr uint32_t segments = 60'000;
    constexpr uint32_t aggregates = 25'000;  // in a second
    for (int window = 0; window < 2; ++window) {
        for (int second = 0; second < 4; ++second) {
            for (uint32_t i = 0; i < aggregates; ++i) {
                rig.feed(rig.frames.of_flow(1, 29, segments));
            }
            rig.wait(1s);
        }
        EXPECT_EQ(rig.close().elephants.at(0).packets,
                  Estimate::exactly(4.0 * aggregates * segments + (window == 0 ? 1 : 0)));
    }
}

}  // namespace
}  // namespace tusk::testing
