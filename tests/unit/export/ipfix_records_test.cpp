#include "sink/export/ipfix_records.h"

#include <gtest/gtest.h>

#include "stats/merge/summary.h"
#include "tests/support/host_rig.h"
#include "tests/unit/export/collectors.h"

namespace tusk::testing {
namespace {

TEST(IpfixRecords, SamplesShareWhatWasNotCountedWithoutBias) {
    Window window = window_of_flows(3);
    window.deltas[0].packets = 1'000'000'000'000;
    window.deltas[1].weighted_packets = 1 + 10;
    window.deltas[2].weighted_packets = 1 + 30;
    window.sources[0].keyless_packets = 33;
    std::mt19937_64 random(1);
    constexpr int trials = 10'000;
    double smaller = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const auto records = ipfix_records(window, random);
        ASSERT_EQ(records.size(), 3U);
        ASSERT_EQ(records[0].packets, window.deltas[0].packets);
        ASSERT_EQ(records[1].packets + records[2].packets, 2 + 33U);
        smaller += static_cast<double>(records[1].packets);
    }
    EXPECT_NEAR(smaller / trials, 1 + 33 / 4.0, 0.02);
}

TEST(IpfixRecords, TrafficThatNoSampleStandsForHasAnEmptyKey) {
    Window window = window_of_flows(1);

    std::mt19937_64 random(1);
    EXPECT_EQ(ipfix_records(window, random).size(), 1U);
    window.sources[0].keyless_packets = 4;
    window.sources[0].keyless_bytes = 600;
    const IpfixRecord rest = ipfix_records(window, random).at(1);
    EXPECT_EQ(std::tuple(rest.packets, rest.bytes, rest.src_ipv4_length), std::tuple(4, 600, 0));
}

void expect_records_to_add_up(const std::vector<Window>& windows) {
    std::mt19937_64 random(1);
    Totals counted;
    Totals exported;
    for (const Window& window : windows) {
        counted += window.totals;
        for (const IpfixRecord& record : ipfix_records(window, random)) {
            exported += {.packets = record.packets, .bytes = record.bytes};
        }
    }
    EXPECT_GT(counted.untracked_packets, 0U);
    EXPECT_EQ(exported.packets, counted.packets);
    EXPECT_EQ(exported.bytes, counted.bytes);
}

// A flood that evicts many tables' worth of flows and a calm window, in turns. One delta of each
// comes a window after its totals, as it can live.
std::vector<Window> floods_and_calms(Method method) {
    HostRig rig({.method = method, .rate = 0.5, .memory = 256 << 10, .seed = 1, .deltas = true});
    std::vector<Window> windows;
    uint32_t flow = 1;
    for (const uint32_t flows : {30'000, 0, 30'000, 0}) {
        for (const uint32_t end = flow + flows; flow < end; ++flow) {
            rig.send(flow, 1 + flow % 3);
        }
        rig.send(0, 500);
        rig.wait(std::chrono::seconds(1));
        windows.push_back(rig.close());
    }
    windows.push_back(rig.finish());
    for (size_t i = 0; i + 1 < windows.size(); ++i) {
        windows[i + 1].deltas.push_back(windows[i].deltas.back());
        windows[i].deltas.pop_back();
    }
    return windows;
}

TEST(IpfixRecords, AddUpToTheTotalsOverARun) {
    for (const Method method : {Method::adaptive, Method::hold, Method::filter, Method::random}) {
        SCOPED_TRACE(name_of(method));
        expect_records_to_add_up(floods_and_calms(method));
    }
}

TEST(IpfixRecords, AddUpInWindowsThatWereJoinedAndCut) {
    const std::vector<Window> windows = floods_and_calms(Method::adaptive);
    Window joined = merge_windows(std::span(windows).first(3));
    keep_deltas(joined, 100);
    EXPECT_EQ(joined.deltas.size(), 100U);
    expect_records_to_add_up({joined, windows[3], windows[4]});
}

}  // namespace
}  // namespace tusk::testing
