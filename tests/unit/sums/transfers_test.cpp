#include <gtest/gtest.h>
#include "annotate/census.h"
#include "stats/merge/summary.h"
#include "tests/support/host_rig.h"
#include "tests/support/windows.h"
#include "tests/unit/sums/stored.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

// Windows of 5 s that list three flows, and in which too many small ones pass to keep them all.
class Transfers : public ::testing::Test {
protected:
    Transfers() { rig.meter.set_observer(&census); }

    // `packets` of flow 0 in each of the window's seconds.
    void pass_window(std::array<uint32_t, 5> packets) {
        for (const uint32_t count : packets) {
            rig.send(0, count);
            rig.send(1, 40);
            rig.send(2, 40);
            for (int i = 0; i < 150; ++i) {
                rig.send(next_mouse++, i == 0 ? 25 : 1);
            }
            rig.wait(1s);
        }
        const Window frame = window_of(std::ssize(windows));
        Window window = rig.meter.close_window(rig.now, frame.end);
        window.start = frame.start;
        window.end = frame.end;
        census.annotate(window);
        windows.push_back(stored(window));
    }
    void pass_quiet_windows(int count) {
        while (count-- > 0) {
            pass_window({});
        }
    }
    static Elephant transfer_in(std::span<const Window> period) {
        for (const Elephant& flow : merge_windows(period).elephants) {
            if (flow.key == key_of_flow(0)) {
                return flow;
            }
        }
        ADD_FAILURE() << "it is not listed";
        return {};
    }

    HostRig rig{{.idle_timeout = 8s, .top = 3}};
    Census census{{}, nullptr};
    uint32_t next_mouse = 100;
    std::vector<Window> windows;
};

TEST_F(Transfers, OneThatHasFinishedIsExactThoughOnlyItsMiddleWasListed) {
    pass_quiet_windows(2);
    pass_window({0, 0, 0, 0, 1});
    pass_window({2000, 2000, 0, 0, 0});
    pass_window({1});
    pass_quiet_windows(4);
    const Elephant flow = transfer_in(windows);
    EXPECT_EQ(flow.packets, Estimate::exactly(4002));
    EXPECT_EQ(flow.bytes, Estimate::exactly(4002.0 * packet_bytes_of_flow(0)));
    EXPECT_EQ(flow.began, window_of(2).start + 4s);
    EXPECT_EQ(flow.ended, window_of(4).start + 1s);
    EXPECT_EQ(flow.peak_bits_per_second, 8 * 2000 * packet_bytes_of_flow(0));

    const std::span all(windows);
    for (size_t cut = 1; cut < all.size(); ++cut) {
        const std::vector halves{stored(merge_windows(all.first(cut))),
                                 stored(merge_windows(all.subspan(cut)))};
        EXPECT_EQ(transfer_in(halves).packets, flow.packets) << cut;
    }
}

TEST_F(Transfers, APeriodThatCutsOneGetsOnlyItsPart) {
    pass_window({0, 0, 0, 0, 7});
    pass_window({2000});
    pass_window({1});
    pass_quiet_windows(4);
    const Elephant late = transfer_in(std::span(windows).subspan(1));
    EXPECT_TRUE(late.packets.covers(2001) && late.packets.est < 2007);
    EXPECT_LT(late.packets.hi, 2030) << "widened by one window, not by five";
    const Elephant early = transfer_in(std::span(windows).first(2));
    EXPECT_TRUE(early.packets.covers(2007) && !early.packets.is_exact());
    EXPECT_EQ(early.ended, WallTime());
}

TEST_F(Transfers, AKeyThatComesBackIsNotCalledExactAcrossTheGap) {
    for (const uint32_t packets : {2000, 3, 2000}) {
        pass_window({packets});
        pass_quiet_windows(2);
    }
    EXPECT_TRUE(transfer_in(windows).packets.covers(4003));
    const std::span all(windows);
    for (size_t cut = 1; cut < all.size(); ++cut) {
        const std::vector halves{merge_windows(all.first(cut)), merge_windows(all.subspan(cut))};
        EXPECT_TRUE(transfer_in(halves).packets.covers(4003)) << cut;
    }
}

}  // namespace
}  // namespace tusk::testing
