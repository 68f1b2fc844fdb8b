#include <gmock/gmock.h>

#include "tests/support/crowd.h"
#include "tests/unit/operator/windows.h"
#include "top/keys.h"
#include "top/view.h"

namespace tusk::testing {
namespace {

using ::testing::ContainsRegex;

Window busy_window(int second) {
    Window window = empty_window(second);
    window.exact = false;
    add_flow(window, udp_flow("192.168.100.100", 40000, "192.168.100.200", 50000),
             100 * (second + 1));
    add_flow(window, udp_flow("192.168.100.100", 1, "192.168.100.200", 53), 50);
    add_flow(window, udp_flow("2001:db8:1111:2222:3333:4444:5555:6666", 1, "2001:db8::2", 53), 20);
    window.elephants[0].owner = {"\x1b[2J日本語", 812, "www-data", "/system.slice/nginx.service"};
    window.elephants[2].bytes = {20000, 19000, 21000};
    window.totals = {window.sources[0].packets, window.sources[0].bytes};
    window.flows = {1000, 900, 1100};
    for (uint64_t least = 1; least < 1 << 30; least *= 2) {
        window.size_distribution.push_back({least, 2 * least - 1, {10, 8, 12}});
    }
    return window;
}

class Top : public ::testing::Test {
protected:
    Top() {
        for (int second = 0; second < 4; ++second) {
            view.add(busy_window(second));
        }
    }

    std::string after(std::string_view keys, size_t width = 200, size_t height = 24) {
        for (const char key : keys) {
            view.press(key);
        }
        std::string text;
        for (const ScreenLine& line : view.render({.width = width}, height)) {
            for (const Cell& cell : line.cells) {
                text += cell.text;
            }
            text += '\n';
        }
        return text;
    }

    TopView view{"eth0", {}};
};

TEST_F(Top, ShowsRatesTrendsOwnersAndSizes) {
    const std::string screen = after("");
    EXPECT_THAT(screen, ContainsRegex(R"(:50000 +3.20 Mbit/s 85.1% +400 +\.-== \\x1b\[2J)"));
    EXPECT_THAT(screen, ContainsRegex("160 kbit/s \\+/?-5.0%"));
    EXPECT_THAT(screen, ContainsRegex("estimated.*FLOW SIZES.* 4000 .* 1 +2\\+ +4\\+.* 40 +40"));
}

TEST_F(Top, NamesTheBiasesOfPacketSampling) {
    Window window = busy_window(4);
    window.method = Method::periodic;
    window.totals.untracked_packets = 100;
    view.add(window);
    EXPECT_THAT(after("", 80), ContainsRegex("Periodic sampling is biased.*FLOW SIZES.*twofold"));
}

TEST_F(Top, TheMarginOfAFewPacketsHoldsForTheirRate) {
    Window window = empty_window(4);
    window.end += std::chrono::seconds(4);
    add_flow(window, udp_flow("192.0.2.1", 1, "192.0.2.2", 2), 50);
    window.elephants[0].packets.hi = 70;
    view.add(window);
    EXPECT_THAT(after("s"), ContainsRegex("192.0.2.2:2 +10-14 "));
}

TEST_F(Top, KeepsRateShareAndOwnerInEightyColumns) {
    EXPECT_THAT(after("", 80), ContainsRegex("\n[^\n]{0,60}3.20M 85.1% .x1b.2J日本語"));
}

TEST_F(Top, ShowsAConnectionOnceWithInAndOutSideBySide) {
    Window window = empty_window(4);
    add_flow(window, udp_flow("192.0.2.1", 1, "192.0.2.2", 2), 300);
    window.sources.push_back({.source = {.place = outbound}, .packets = 100, .bytes = 100'000});
    window.elephants.push_back({outbound, udp_flow("192.0.2.2", 2, "192.0.2.1", 1),
                                Estimate::exactly(75), Estimate::exactly(75'000)});
    view.add(window);
    EXPECT_THAT(after(""),
                ContainsRegex("IN +OUT SHARE[^\n]*\n"
                              "udp 192.0.2.1:1 > 192.0.2.2:2 +2.40 Mbit/s +600 kbit/s 93.8%[^\n]*\n"
                              "everything else +200 kbit/s +6.2%"));
}

TEST_F(Top, ARowThatHasGoneStaysForAWhile) {
    view.add(empty_window(5));
    EXPECT_THAT(after(""), ContainsRegex(":50000 +2s ago"));
    EXPECT_THAT(after("t"), ContainsRegex("6 s to .*:50000 +1.33 Mbit/s"));
    view.add(empty_window(20));
    EXPECT_THAT(after("tt"), ::testing::HasSubstr("No traffic"));
}

TEST_F(Top, FillsATallScreenAndStillAddsUp) {
    Window window = empty_window(4);
    for (uint16_t port = 1; port <= 100; ++port) {
        add_flow(window, udp_flow("192.0.2.1", port, "192.0.2.2", 2), 10);
    }
    view.add(window);
    const std::string screen = after("", 200, 50);
    EXPECT_THAT(screen, ContainsRegex(":42 > [^\n]*\neverything else +4.64 Mbit/s 58.0%"));
    EXPECT_THAT(screen, ::testing::Not(::testing::HasSubstr("FLOW SIZES")));
    EXPECT_THAT(after("z", 200, 50), ::testing::HasSubstr("FLOW SIZES"));
}

TEST_F(Top, OpensTheGroupThatWasSelectedThoughTheOrderHasChanged) {
    Crowd crowd(1);
    const auto flows = [](uint64_t ssh) {
        return std::vector{Crowd::inbound(1, 40000, 22, ssh), Crowd::inbound(2, 40000, 80, 600'000),
                           Crowd::inbound(3, 40001, 80, 300'000)};
    };
    view.add(crowd.window(0, flows(1'000'000)));
    after("3");
    after("j");
    view.add(crowd.window(1, flows(100'000)));
    after("");
    const std::string screen = after("\n");
    EXPECT_THAT(screen,
                ContainsRegex("flows of service tcp/80.*:40000 [^\n]* 960 kbit/s.*:40001 "));
    EXPECT_THAT(screen, ::testing::Not(ContainsRegex(":22 |everything else")));
    EXPECT_THAT(after("\033"), ContainsRegex("\\[services.*tcp/22"));
}

TEST_F(Top, AFlowBelongsToTheServiceOfItsServerAlone) {
    Crowd crowd(1);
    view.add(crowd.window(
        0, {Crowd::inbound(1, 40000, 5000, 900'000), Crowd::inbound(2, 5000, 123, 100'000)}));
    EXPECT_THAT(after("3"), ContainsRegex("tcp/5000.*tcp/123"));
    const std::string screen = after("\n");
    EXPECT_THAT(screen, ::testing::HasSubstr(":40000 > "));
    EXPECT_THAT(screen, ::testing::Not(::testing::HasSubstr(":123")));
}

TEST_F(Top, SaysWhyACaptureHasNoPeers) {
    Window window = empty_window(4);
    window.sources[0].source.place = {};
    view.add(window);
    EXPECT_THAT(after("2"), ContainsRegex("\\[flows.*a capture does not say"));
    EXPECT_THAT(after("\t"), ::testing::HasSubstr("[services]"));
}

TEST_F(Top, DrawsAtAnySize) {
    for (const int key : {int{key_page_down}, int{'g'}, int{'f'}, int{'('}, int{key_enter}}) {
        view.press(key);
        for (const size_t width : {1, 2, 9, 40, 80, 400}) {
            for (const size_t height : {1, 2, 3, 8, 19, 20, 100}) {
                EXPECT_EQ(view.render({.unicode = true, .width = width}, height).size(), height);
            }
        }
    }
}

TEST_F(Top, GroupsFiltersAndSorts) {
    EXPECT_THAT(after("g"), ContainsRegex("192.168.100.100 > 192.168.100.200 +3.60 Mbit/s"));
    EXPECT_THAT(after("fport 53\n"), ContainsRegex("100.200 +400 kbit/s .*filter: port 53"));
    EXPECT_THAT(after("ggg"), ContainsRegex("udp to \\*:53 +560 kbit/s.*group: dport"));
    EXPECT_THAT(after("s\033ggg"), ContainsRegex(":50000 +400 85.1% +3.20M.*group: flow"));
}

TEST_F(Top, SumsTheFlowsThatAreTooSmallToList) {
    Crowd crowd(1);
    std::vector flows{Crowd::inbound(1, 40000, 22, 100'000)};
    for (uint16_t port = 40000; port < 42000; ++port) {
        flows.push_back(Crowd::inbound(0, port, 80, 1200));
    }
    view.add(crowd.window(0, flows));
    EXPECT_THAT(after("gg"), ContainsRegex("\n[^\n]*from 10.0.0.0 +3.84 Mbit/s +96.0% +400"));
    EXPECT_THAT(after("b"), ContainsRegex("\\[peers.*PEER.*10.0.0.0 +3.84 Mbit/s"));
    EXPECT_THAT(after("b"), ContainsRegex("tcp/80 +3.84 Mbit/s.*tcp/22 +160 kbit/s"));
    EXPECT_THAT(after("b"), ContainsRegex("server80 +3.84 Mbit/s"));
    EXPECT_THAT(after("b"), ContainsRegex("shop/even +4.00 Mbit/s"));
    EXPECT_THAT(after("b" + std::string(1000, 'j')), ContainsRegex("everything else +3.65 Mbit/s"));
}

TEST_F(Top, AWrongFilterStaysAtThePromptWithItsMistake) {
    EXPECT_THAT(after("fqort 1\n"), ContainsRegex("qort.*\nfilter> qort 1_"));
    EXPECT_FALSE(view.has_quit());
    after("\033q");
    EXPECT_TRUE(view.has_quit());
}

TEST_F(Top, APauseLosesNoWindow) {
    const std::string paused = after("p");
    view.add(busy_window(9));
    EXPECT_EQ(after("x"), paused);
    EXPECT_THAT(after("p"), ContainsRegex("8.00 Mbit/s"));
}

}  // namespace
}  // namespace tusk::testing
