// A flow is large by its packets or by its bytes.
#include <gtest/gtest.h>

#include "tests/support/host_rig.h"
#include "tests/support/score.h"

namespace tusk::testing {
using namespace std::chrono_literals;
namespace {

void send_sized(HostRig& rig, uint32_t flow, uint32_t packets, uint32_t bytes) {
    for (; packets > 0; --packets) {
        rig.feed(rig.frames.of_flow(flow, bytes));
    }
}

std::vector<uint32_t> listed_flows(const Window& window) {
    std::vector<uint32_t> flows(window.elephants.size());
    std::ranges::transform(window.elephants, flows.begin(),
                           [](const Elephant& flow) { return flow_of_key(flow.key); });
    return flows;
}

std::vector<uint32_t> listed_of_five(const MeterConfig& config, uint32_t packets_of_last) {
    HostRig rig(config);
    send_sized(rig, 1, 1000, 1500);
    send_sized(rig, 2, 15, 9000);
    send_sized(rig, 3, 3, 1500);
    send_sized(rig, 4, packets_of_last, 60);
    send_sized(rig, 5, 2, 60);
    return listed_flows(rig.finish());
}

TEST(Listing, TakesOnePercentOfTheBytesAndAllThatIsLargerThanAListedFlow) {
    EXPECT_EQ(listed_of_five({}, 19), (std::vector<uint32_t>{1, 2}));
    EXPECT_EQ(listed_of_five({}, 20), (std::vector<uint32_t>{1, 2, 3, 4}));
    EXPECT_EQ(listed_of_five({.top = 3}, 20), (std::vector<uint32_t>{1, 2, 3}));
    EXPECT_EQ(listed_of_five({.top = 0}, 20), (std::vector<uint32_t>{1, 2, 3, 4}));
    EXPECT_EQ(listed_of_five({.sort = SortBy::packets}, 19), (std::vector<uint32_t>{1, 4, 2}));
    EXPECT_EQ(listed_of_five({.lists_by_size = false}, 20), (std::vector<uint32_t>{1, 4}));
}

TEST(Listing, JudgesAFlowByItsOwnLink) {
    HostRig rig({}, make_layout({}, {.sources = 2}));
    send_sized(rig, 1, 10'000, 1500);
    send_sized(rig, 2, 1, 100);
    rig.source = rig.meter.open_source({.place = {"eth1"}}).value();
    send_sized(rig, 3, 2, 100);
    EXPECT_EQ(listed_flows(rig.finish()), (std::vector<uint32_t>{1, 3}));
}

// Five seconds of one-packet flows, among which flows 0 to 7 send twelve jumbo packets a second.
Window jumbo_flows_in_flood(const MeterConfig& config, uint32_t flows_per_second) {
    HostRig rig(config);
    uint32_t next = 8;
    Window window;
    for (int windows = 0; windows < 2; ++windows) {
        for (int turn = 0; turn < 5 * 12 * 8; ++turn) {
            send_sized(rig, turn % 8, 1, 9000);
            for (uint32_t i = 0; i < flows_per_second / (12 * 8); ++i) {
                send_sized(rig, next++, 1, 60);
            }
            rig.wait(Duration(1s) / (12 * 8));
        }
        window = rig.close();
    }
    return window;
}

TEST(JumboFlows, AreFoundInAFlood) {
    const Window window = jumbo_flows_in_flood({.memory = 1 << 20, .seed = 1}, 400'000);
    ASSERT_EQ(window.elephants.size(), 8U);
    for (const Elephant& flow : window.elephants) {
        EXPECT_TRUE(flow.bytes.covers(540'000));
        EXPECT_NEAR(flow.bytes.est, 540'000, 20'000);
    }
}

TEST(JumboFlows, ThatAMethodMissesAreWithinItsBound) {
    for (const Method method : {Method::filter, Method::hold, Method::exact}) {
        const Window window = jumbo_flows_in_flood(
            {.method = method, .rate = 0.01, .memory = 256 << 10, .seed = 1}, 40'000);
        std::vector<double> most(8, window.unlisted.bytes);
        for (const Elephant& flow : window.elephants) {
            if (flow_of_key(flow.key) < most.size()) {
                most[flow_of_key(flow.key)] = flow.bytes.hi;
            }
        }
        EXPECT_GE(std::ranges::min(most), 540'000) << name_of(method);
    }
}

// Both ways: as one packet in ten, and as a few large ones.
TEST(Sums, FindAHostWithATenthOfAFloodsBytes) {
    for (const auto& [one_in, bytes] : {std::pair(10U, 100U), {127U, 1400U}}) {
        HostRig rig({.seed = 1, .deltas = true});
        constexpr uint32_t per_window = 1'270'000;
        for (uint32_t next = 0; next < 2 * per_window;) {
            double truth = 0;
            for (const uint32_t end = next + per_window; next < end; ++next) {
                send_sized(rig, next, 1, next % one_in == 0 ? bytes : 100);
                truth += next % one_in == 0 ? bytes : 0;
                rig.wait(Duration(5s) / per_window);
            }
            double sum = 0;
            for (const FlowDelta& delta : rig.close().deltas) {
                sum += flow_of_key(delta.key) % one_in == 0 ? delta.weighted_bytes : 0;
            }
            EXPECT_NEAR(sum / truth, 1, 0.05) << one_in;
        }
    }
}

}  // namespace
}  // namespace tusk::testing
