#include "cli/plan/packet_gaps.h"

#include <gtest/gtest.h>

#include "tests/support/workload.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

TEST(PacketGaps, LeaveOutTheSilenceThatEndsAFlow) {
    PacketGaps gaps(15s, 100);
    EXPECT_EQ(gaps.mean_seconds(), 0);
    for (const Duration time : {0s, 1s, 4s, 60s, 62s}) {
        gaps.add(key_of_flow(1), time);
    }
    EXPECT_DOUBLE_EQ(gaps.mean_seconds(), 2);
}

// Gaps of 1 s while all flows fit, and then as many of 3 s in a crowd.
TEST(PacketGaps, WeighASampleOfACrowd) {
    PacketGaps gaps(15s, 4000);
    for (Duration time = 0s; time <= 20s; time += 1s) {
        for (uint32_t flow = 0; flow < 1000; ++flow) {
            gaps.add(key_of_flow(flow), time);
        }
    }
    for (const Duration time : {100s, 103s}) {
        for (uint32_t flow = 0; flow < 20'000; ++flow) {
            gaps.add(key_of_flow(flow), time);
        }
    }
    EXPECT_NEAR(gaps.mean_seconds(), 2, 0.05);
}

}  // namespace
}  // namespace tusk::testing
