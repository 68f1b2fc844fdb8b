// Each method against known truth, over seeds.
#include <gtest/gtest.h>

#include "tests/support/case_check.h"
#include "tests/support/host_rig.h"
#include "tests/support/score.h"

namespace tusk::testing {
using namespace std::chrono_literals;
namespace {

const Workload& mice_and_elephants() {
    static const Workload workload = shuffled(pareto_sizes(12'000, 1.1, 1, 5000), 1);
    return workload;
}

Score score_of(MeterConfig config, int seeds) {
    const Truth truth = truth_of(mice_and_elephants());
    config.idle_timeout = 0s;
    config.lists_by_size = false;
    config.top = 0;
    config.sort = SortBy::packets;
    Score score;
    for (int seed = 1; seed <= seeds; ++seed) {
        config.seed = seed;
        score.add(measure(config, mice_and_elephants()), truth);
    }
    return score;
}

void expect_honest(const Score& score) {
    EXPECT_NEAR(score.flows.coverage.value(), 0.955, 0.03);
    EXPECT_NEAR(score.bins.coverage.value(), 0.955, 0.025);
    EXPECT_GE(score.elephant_packets.coverage.value(), 0.93);
    EXPECT_GE(score.elephant_bytes.coverage.value(), 0.93);
}

// `flows` one-packet flows over a second, numbered from `next`, with a packet of flow 0 in each 50.
void flood(HostRig& rig, uint32_t& next, uint32_t flows, bool with_elephant) {
    for (uint32_t i = 0; i < flows; ++i) {
        rig.send(next++);
        rig.send(0, with_elephant && i % 50 == 0 ? 1 : 0);
        rig.wait(Duration(1s) / flows);
    }
}

}  // namespace

TEST(Estimates, AreExactWhileTheFlowsFit) {
    const Score score = score_of({}, 1);
    EXPECT_EQ(score.distribution_error.value(), 0);
    EXPECT_EQ(score.false_negatives.value(), 0);
    EXPECT_EQ(score.flows.coverage.count + score.elephant_bytes.coverage.count, 0);
}

TEST(Estimates, OfAdaptiveAreHonestAndTight) {
    const Score score = score_of({.memory = 96 << 10}, 500);
    expect_honest(score);
    EXPECT_LT(score.flows.width.value(), 0.15);
    EXPECT_GT(score.top_recall.value(), 0.97);
}

TEST(Estimates, OfHoldAreHonest) {
    expect_honest(score_of({.method = Method::hold, .rate = 0.05, .memory = 1 << 20}, 500));
}

TEST(Estimates, OfFilterAreHonest) {
    expect_honest(score_of({.method = Method::filter, .memory = 1 << 20}, 500));
}

TEST(Estimates, AreHonestWhenTheTableRefusesFlows) {
    const MeterConfig exact{.method = Method::exact, .memory = 256 << 10};
    const MeterConfig hold{.method = Method::hold, .rate = 0.2, .memory = 256 << 10};
    for (const MeterConfig& config : {exact, hold}) {
        SCOPED_TRACE(name_of(config.method));
        const Totals totals = measure(config, mice_and_elephants()).totals;
        EXPECT_GT(totals.refused, 0U);
        EXPECT_EQ(totals.packets, mice_and_elephants().order.size());
        expect_honest(score_of(config, 500));
    }
}

TEST(Estimates, AreHonestWhileTheRateFallsAndRises) {
    constexpr uint32_t flows_each_second[] = {200,  4000, 12'000, 12'000, 3000,
                                              3000, 1000, 6000,   500,    0};
    IntervalScore ended;
    IntervalScore born;
    for (uint64_t seed = 1; seed <= 60; ++seed) {
        HostRig rig({.memory = 128 << 10, .idle_timeout = 875ms, .seed = seed});
        uint32_t next = 1;
        Estimate all_ended;
        for (const uint32_t flows : flows_each_second) {
            flood(rig, next, flows, false);
            const Window window = rig.close();
            born.add(window.new_flows, flows);
            all_ended = sum_of_independent(all_ended, window.flows);
        }
        ended.add(sum_of_independent(all_ended, rig.finish().flows), next - 1);
    }
    EXPECT_NEAR(born.coverage.value(), 0.955, 0.03);
    EXPECT_GE(ended.coverage.value(), 0.9);
    EXPECT_LT(ended.width.value(), 0.15);
}

TEST(Estimates, OfTrafficAreUnbiasedThoughFlowsAreEvicted) {
    Mean share;
    for (uint64_t seed = 1; seed <= 100; ++seed) {
        const Window window =
            measure({.memory = 256 << 10, .seed = seed, .deltas = true}, mice_and_elephants());
        double bytes = 0;
        for (const FlowDelta& delta : window.deltas) {
            bytes += delta.weighted_bytes;
        }
        share.add(bytes / static_cast<double>(window.totals.bytes));
    }
    EXPECT_NEAR(share.value(), 1, 0.01);
}

TEST(Deltas, OfASourceThatIsGoneAreGivenToNoOther) {
    const MeterConfig config{.deltas = true};
    HostRig rig(config, make_layout(config, {.sources = 2}));
    rig.meter.open_source({.place = {"eth1"}});
    rig.meter.close_source(rig.source);
    rig.close();
    rig.send(1);
    EXPECT_EQ(rig.close().deltas.size(), 0U);
}

TEST(Flood, LetsALateElephantInAndEndsInExactReports) {
    HostRig rig({.memory = 256 << 10, .idle_timeout = 1s, .seed = 1});
    uint32_t next = 1;
    flood(rig, next, 200'000, false);
    EXPECT_FALSE(rig.close().exact);
    flood(rig, next, 200'000, true);
    const Window during = rig.close();
    ASSERT_EQ(during.elephants.size(), 1U);
    EXPECT_NEAR(during.elephants[0].packets.est, 4000, 40);
    EXPECT_TRUE(during.elephants[0].packets.covers(4000));

    rig.wait(2s);
    rig.close();
    flood(rig, next, 500, true);
    rig.wait(2s);
    const Window after = rig.close();
    EXPECT_TRUE(after.exact);
    EXPECT_EQ(after.flows, Estimate::exactly(501));
}

TEST(Flood, EndsInExactReportsAlsoUnderManyShortConnections) {
    HostRig rig({.memory = 256 << 10, .seed = 1});
    uint32_t next = 1;
    flood(rig, next, 100'000, false);
    Window latest;
    for (uint16_t second = 0; second < 90; ++second) {
        for (uint16_t port = 0; port < 300; ++port) {
            rig.feed(ethernet(ipv4("192.0.2.1", "192.0.2.2", tcp(port, second, 0, tcp_fin))));
        }
        rig.wait(1s);
        latest = rig.close();
    }
    EXPECT_TRUE(latest.exact);
    EXPECT_EQ(latest.flows, Estimate::exactly(300));
}

TEST(Elephants, AreNotMadeOfALevelThatAnEarlierFlowLeft) {
    HostRig rig({.method = Method::filter, .seed = 1});
    rig.send(1, 100);
    rig.wait(60s);
    ASSERT_GT(rig.close().totals.untracked_packets, 0U);
    rig.send(1);
    EXPECT_TRUE(rig.close().elephants.empty());
}

TEST(Elephants, KeepTheirOrderThoughThereAreMoreThanTheStagesCanHoldBack) {
    std::vector<uint32_t> sizes(1000, 600);
    std::fill_n(sizes.begin(), 10, 3000);
    const Window window = measure(
        {.memory = 64 << 10, .idle_timeout = 0s, .seed = 1, .top = 10, .sort = SortBy::packets},
        shuffled(sizes, 1));
    ASSERT_EQ(window.elephants.size(), 10U);
    for (const Elephant& listed : window.elephants) {
        EXPECT_LT(flow_of_key(listed.key), 10U);
    }
}

TEST(Elephants, AllowForWhatASocketDropped) {
    HostRig rig({});
    rig.send(1, 100);
    rig.meter.count_dropped(rig.source, 7);
    EXPECT_EQ(rig.close().elephants.at(0).packets, (Estimate{100, 100, 107}));
}

TEST(Elephants, ThatAreNotListedMayHaveHadWhatASocketDropped) {
    HostRig rig({});
    rig.send(1, 5);
    rig.meter.count_dropped(rig.source, 70);
    const Amount bound = rig.close().unlisted;
    EXPECT_GE(bound.packets, 75);
    EXPECT_GE(bound.bytes, 75 * packet_bytes_of_flow(1));
}

TEST(Flood, CannotFillTheTableWhileTheDaemonIsPaused) {
    IntervalScore flows;
    for (uint64_t seed = 1; seed <= 20; ++seed) {
        HostRig rig({.memory = 1 << 20, .seed = seed});
        rig.is_paused = true;
        uint32_t next = 1;
        flood(rig, next, 200'000, false);
        flood(rig, next, 50'000, true);
        const Window window = rig.finish();
        EXPECT_EQ(window.totals.refused, 0U);
        EXPECT_TRUE(window.elephants.at(0).packets.covers(1000));
        flows.add(window.flows, next);
    }
    EXPECT_GE(flows.coverage.value(), 0.85);
}

TEST(Elephants, ThatAreNotListedAreBounded) {
    const Window window =
        measure({.memory = 64 << 10, .idle_timeout = 0s, .top = 10}, mice_and_elephants());
    std::vector<uint32_t> sizes = mice_and_elephants().sizes;
    for (const Elephant& listed : window.elephants) {
        sizes[flow_of_key(listed.key)] = 0;
    }
    EXPECT_EQ(window.elephants.size(), 10U);
    EXPECT_LE(*std::ranges::max_element(sizes), window.unlisted.packets);
}

}  // namespace tusk::testing
