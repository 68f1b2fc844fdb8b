#include "stats/merge/merge.h"

#include <gtest/gtest.h>

#include <random>

#include "stats/merge/summary.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

// Sixteen flows to a source address.
Elephant numbered_flow(unsigned number, double packets) {
    FlowKey key = key_of("10.0.0.0", "192.0.2.9", 17, 1, static_cast<uint16_t>(number % 16));
    key.src.bytes[2] = static_cast<uint8_t>(number >> 12);
    key.src.bytes[3] = static_cast<uint8_t>(number >> 4);
    return {{}, key, Estimate::exactly(packets), Estimate::exactly(100 * packets)};
}

using Truth = std::map<FlowKey, double>;  // packets

// Every key is either listed with its truth inside the bounds, or no larger than `unlisted`.
void expect_honest(const Window& merged, Truth truth) {
    for (const Elephant& flow : merged.elephants) {
        EXPECT_TRUE(flow.packets.covers(truth.at(flow.key)));
        EXPECT_TRUE(flow.bytes.covers(100 * truth.at(flow.key)));
        truth.erase(flow.key);
    }
    for (const auto& [key, packets] : truth) {
        ASSERT_LE(packets, merged.unlisted.packets);
        ASSERT_LE(100 * packets, merged.unlisted.bytes);
    }
}

std::vector<Elephant> random_flows(std::mt19937_64& random) {
    std::vector<Elephant> flows;
    for (unsigned number = 0; number < 200; ++number) {
        if (random() % 3 == 0) {
            const uint64_t packets = 1 + 5000 / (1 + random() % (5 * number + 5));
            flows.push_back(numbered_flow(number, static_cast<double>(packets)));
        }
    }
    return flows;
}

TEST(Merge, IsExactWhereEveryWindowListedAll) {
    std::vector windows{window_of(0, {numbered_flow(1, 30), numbered_flow(2, 50)}),
                        window_of(2, {numbered_flow(1, 40)})};
    windows[1].unlisted = {19, 28500};  // the totals show that there is no such flow
    const Window merged = merge_windows(windows);
    EXPECT_TRUE(merged.exact);
    EXPECT_EQ(merged.length(), std::chrono::seconds(15));
    EXPECT_EQ(merged.totals.packets, 120U);
    ASSERT_EQ(merged.elephants.size(), 2U);
    EXPECT_EQ(merged.elephants[0].packets, Estimate::exactly(70));
    EXPECT_EQ(merged.elephants[1].packets, Estimate::exactly(50));
}

TEST(Merge, WidensAFlowOnlyByTheWindowsThatLeftItOut) {
    std::vector windows{
        window_of(0, {numbered_flow(1, 90), numbered_flow(2, 50)}),
        window_of(1, {numbered_flow(1, 80), numbered_flow(2, 7), numbered_flow(3, 9)})};
    keep_top(windows[1], 1, SortBy::bytes);
    const Window merged = merge_windows(windows);
    EXPECT_FALSE(merged.exact);
    EXPECT_EQ(merged.elephants[0].packets, Estimate::exactly(170));
    EXPECT_EQ(merged.elephants[1].packets, (Estimate{50, 50, 59}));
    EXPECT_EQ(merged.unlisted.packets, 9);
}

TEST(Merge, BoundsHoldUnderAnyKeyAndFilter) {
    const FlowFilter low_ports{[](const FlowKey& key) { return key.dport < 4; },
                               [](const Grouping& keys) { return keys.keeps_dport; }};
    std::mt19937_64 random(7);
    for (const char* key : {"flow", "src", "dport", "dst/24"}) {
        for (const auto& filter : {std::optional<FlowFilter>(), std::optional(low_ports)}) {
            const MergeOptions options{Grouping::parse(key), filter, 10};
            WindowMerger merger(options);
            Truth truth;
            double matched = 0;
            for (int index = 0; index < 30; ++index) {
                Window window = window_of(index, random_flows(random));
                for (const Elephant& flow : window.elephants) {
                    if (!filter || filter->accepts(flow.key)) {
                        truth[options.grouping.apply(flow.key)] += flow.packets.est;
                        matched += flow.packets.est;
                    }
                }
                keep_top(window, 15, SortBy::bytes);
                merger.add(window);
            }
            const Merged merged = merger.result();
            ASSERT_FALSE(merged.window.elephants.empty());
            expect_honest(merged.window, truth);
            EXPECT_TRUE(!filter || merged.window.matched.value().packets.covers(matched));
        }
    }
}

TEST(Merge, CountsAWindowOfCoarserKeysAsUnlisted) {
    Window coarse = window_of(1, {numbered_flow(1, 40)});
    coarse.grouping = Grouping::parse("src");
    WindowMerger merger({});
    merger.add(window_of(0, {numbered_flow(1, 30)}));
    merger.add(coarse);
    EXPECT_EQ(merger.result().too_coarse, 1U);
    EXPECT_EQ(merger.result().window.elephants.at(0).packets, (Estimate{30, 30, 70}));
}

TEST(Merge, BoundsHoldAfterSmallFlowsAreForgotten) {
    std::mt19937_64 random(3);
    FlowSums sums(32, SortBy::bytes);
    Truth truth;
    sums.begin_window(window_of(0));
    const auto add = [&sums](const Elephant& flow) {
        sums.add(std::array{FlowSums::Part{0, flow.key, &flow, Amount()}});
    };
    for (int index = 0; index < 50; ++index) {
        add(numbered_flow(999, 20000));
        for (const Elephant& flow : random_flows(random)) {
            add(flow);
            truth[flow.key] += flow.packets.est;
        }
    }
    truth[numbered_flow(999, 0).key] = 1e6;
    Window merged = window_of(0);
    sums.fill(merged, 0);
    EXPECT_LE(merged.elephants.size(), 33U);
    expect_honest(merged, truth);
    keep_top(merged, 1, SortBy::bytes);
    EXPECT_EQ(merged.elephants[0].packets, Estimate::exactly(1e6));
}

TEST(Merge, KeepsOwnersAndFollowsSourcesThatChangeTheirOrder) {
    std::vector windows{full_window(), full_window()};
    std::swap(windows[1].sources[0], windows[1].sources[1]);
    windows[1].elephants[0].owner = {};
    const FlowKey key = key_of("192.0.2.1", "192.0.2.9");
    windows[0].deltas = {{key, 1, 10, 1000, 12, 1200}};
    windows[1].deltas = {{key, 0, 5, 500, 6, 600}, {key, 1, 1, 100, 1, 100}};
    const Window merged = merge_windows(windows);
    EXPECT_EQ(merged.elephants[0].owner.pid, 812U);
    ASSERT_EQ(merged.deltas.size(), 2U);
    EXPECT_EQ(merged.sources[merged.deltas[0].source].source.place.direction, Direction::egress);
    EXPECT_EQ(merged.deltas[0].weighted_bytes, 1800);
    // Both windows refused flows, which is a bias: it does not average out.
    EXPECT_EQ(merged.flows, windows[0].flows.scaled(2));
}

// Each window's interval is the exact Poisson one, which is far from symmetric for few samples.
TEST(Merge, SummedCountsCoverTheTruthAndNarrow) {
    constexpr double weight = 50;
    constexpr int windows = 200;
    constexpr int trials = 400;
    std::mt19937_64 random(5);
    for (const double mean : {0.3, 40.0}) {
        std::poisson_distribution<int> samples(mean);
        const double truth = windows * mean * weight;
        int covered = 0;
        for (int trial = 0; trial < trials; ++trial) {
            CountSum sum;
            for (int i = 0; i < windows; ++i) {
                const double n = samples(random);
                const auto bound = [](double k, double z) {
                    return k == 0 ? 0 : k * std::pow(1 - 1 / (9 * k) + z / (3 * std::sqrt(k)), 3);
                };
                sum.add(Estimate{n, bound(n, -z95), bound(n + 1, z95)}.scaled(weight), true);
            }
            covered += sum.result().covers(truth) ? 1 : 0;
            ASSERT_LT(sum.result().hi - sum.result().lo, 18 * std::sqrt(truth * weight));
        }
        EXPECT_GE(covered, 0.93 * trials) << mean;
    }
}

}  // namespace
}  // namespace tusk::testing
