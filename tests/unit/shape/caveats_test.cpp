#include "format/caveats.h"

#include <gtest/gtest.h>

#include "stats/merge/merge.h"
#include "top/size_panel.h"

namespace tusk {
namespace {

using Codes = std::vector<std::string_view>;

Codes codes_of(const Window& window) {
    Codes codes;
    for (const Caveat& caveat : caveats_of(window)) {
        EXPECT_LE(caveat.text.size(), 78U);
        codes.push_back(caveat.code);
    }
    return codes;
}

Window sampled_window(Method method) {
    return {.method = method,
            .totals = {.packets = 100, .untracked_packets = 90},
            .flows = {50, 5, 100},
            .size_distribution = {{1, 1, {50, 5, 100}}}};
}

TEST(Caveats, ComeWithPacketSamplingUnlessItTookEveryPacket) {
    EXPECT_EQ(codes_of(sampled_window(Method::adaptive)), Codes());
    EXPECT_EQ(codes_of(sampled_window(Method::random)), (Codes{"modelled", "split-flows"}));
    Window window = sampled_window(Method::periodic);
    EXPECT_EQ(codes_of(window), (Codes{"periodic", "modelled", "split-flows"}));
    window.totals.untracked_packets = 0;
    EXPECT_EQ(codes_of(window), Codes());
}

TEST(Caveats, OutlastAChangeOfMethod) {
    WindowMerger merger({});
    merger.add(sampled_window(Method::periodic));
    merger.add(sampled_window(Method::adaptive));
    EXPECT_EQ(codes_of(merger.result().window), codes_of(sampled_window(Method::periodic)));
}

TEST(Caveats, ComeWithFitsToUncertainBins) {
    Window window = sampled_window(Method::hold);
    window.elephant_packets = 20;
    window.fits.geometric = {1, 0};
    EXPECT_EQ(codes_of(window), Codes{"loose-fits"});
    window.size_distribution[0].flows = {50, 45, 55};
    EXPECT_EQ(codes_of(window), Codes());
}

TEST(Caveats, OfLifetimesFollowTheMethodAndTheCurve) {
    const auto codes_for = [](LifetimeMethod method, double first_share, double last_share) {
        return codes_of({.lifetimes = Lifetimes{method,
                                                std::chrono::seconds(1),
                                                100,
                                                {6, 5, 7},
                                                {{1.5, Estimate::exactly(first_share)},
                                                 {50, Estimate::exactly(last_share)}}}});
    };
    EXPECT_EQ(codes_for(LifetimeMethod::cbm, 0.9, 0), Codes{"cbm"});
    EXPECT_EQ(codes_for(LifetimeMethod::ride, 0.9, 0), Codes{"ride"});
    EXPECT_EQ(codes_for(LifetimeMethod::u_ride, 0.9, 0), Codes());
    EXPECT_EQ(codes_for(LifetimeMethod::u_ride, 0.7, 0.01), (Codes{"long-lives", "short-lives"}));
}

TEST(Caveats, TakeLinesOfTheSizePanelAndNoMore) {
    const std::vector history{sampled_window(Method::random)};
    for (const size_t height : {6, 7, 11}) {
        const ScreenLines lines = size_panel(history, {.width = 80}, height);
        EXPECT_EQ(lines.size(), height);
        EXPECT_TRUE(std::ranges::any_of(lines, [&](const ScreenLine& line) {
            return line.cells.at(0).text == caveats_of(history[0]).front().text;
        }));
    }
}

}  // namespace
}  // namespace tusk
