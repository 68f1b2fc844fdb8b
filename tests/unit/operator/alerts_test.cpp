#include <gmock/gmock.h>

#include <random>

#include "base/error.h"
#include "sink/alerts/tracker.h"
#include "tests/unit/operator/windows.h"

namespace tusk::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;
using namespace std::chrono_literals;

const FlowKey attack = udp_flow("192.0.2.1", 1, "198.51.100.7", 53);

// One letter for each window of so many packets: s where the alert starts, e where it ends.
std::string story(std::string_view rule, const std::vector<uint64_t>& packets) {
    AlertTracker tracker(AlertRule::parse(rule), 1s);
    std::string letters;
    for (const uint64_t count : packets) {
        Window window = empty_window(static_cast<int>(letters.size()));
        add_flow(window, attack, count);
        const auto events = tracker.advance(window);
        letters += events.empty() ? '.' : events[0].kind == AlertEvent::Kind::started ? 's' : 'e';
    }
    return letters;
}

TEST(AlertRule, ReadsEveryClause) {
    const auto rule =
        AlertRule::parse("web: Bits>1.5 Gbit/s for 1m 30s per dst/24\tclear 900M where udp or tcp");
    EXPECT_EQ(rule.name, "web");
    EXPECT_EQ(rule.threshold, 1.5e9);
    EXPECT_EQ(rule.clear, 900e6);
    EXPECT_EQ(rule.hold, 90s);
    EXPECT_EQ(rule.grouping, Grouping::parse("dst/24"));
    EXPECT_FALSE(rule.filter.empty());

    EXPECT_EQ(AlertRule::parse("packets > 20kpps where host ::1").threshold, 20e3);
    EXPECT_EQ(AlertRule::parse("packets > 12.5k pkt/s").threshold, 12.5e3);
    EXPECT_EQ(AlertRule::parse("new-flows > 1.5M new flows/s").threshold, 1.5e6);
    EXPECT_EQ(AlertRule::parse("share > 40% per src").threshold, 0.4);
    EXPECT_EQ(AlertRule::parse(" new-flows > 1e3 ").name, "new-flows > 1e3");
}

TEST(AlertRule, NamesEachMistake) {
    const std::pair<const char*, const char*> mistakes[] = {
        {"", "not a rule"},
        {"bytes > 1", "not one of bits"},
        {"bits >", "nothing follows '>'"},
        {"bits > 10MB/s", "not a number of bits"},
        {"bits > -1", "not a number of bits"},
        {"bits > 1 pre src", "'1 pre src'"},
        {"bits > 1 per", "nothing follows 'per'"},
        {"bits > 1 per src per dst", "twice"},
        {"bits > 1 clear 2", "above the threshold"},
        {"share > 40 per src", "below 100%"},
        {"share > 40%", "needs 'per' or 'where'"},
        {"new-flows > 1 per src", "over all traffic"},
    };
    for (const auto& mistake : mistakes) {
        EXPECT_THAT([&] { AlertRule::parse(mistake.first); },
                    ThrowsMessage<UsageError>(HasSubstr(mistake.second)));
    }
    const auto by_source = Grouping::parse("src");
    EXPECT_THROW(AlertRule::parse("bits > 1 per dst").require_visible_under(by_source), UsageError);
    EXPECT_THROW(AlertRule::parse("bits > 1 where udp").require_visible_under(by_source),
                 UsageError);
    AlertRule::parse("bits > 1 per src/24").require_visible_under(by_source);
}

TEST(AlertTracker, HasHysteresisInLevelAndTime) {
    EXPECT_EQ(story("packets > 100", {100, 101, 90, 101, 81, 80, 100, 101}), ".s...e.s");
    EXPECT_EQ(story("packets > 100 per dst clear 10", {101, 11, 10}), "s.e");
    EXPECT_EQ(story("packets > 100 for 2s", {200, 90, 200, 200, 0, 90, 0, 0}), "...s...e");
    EXPECT_EQ(story("bits > 800k where dst port 53", {100, 101}), ".s");
    EXPECT_EQ(story("bits > 800k where tcp", {100, 101}), "..");
}

TEST(AlertTracker, FiresOnTheLowerBoundAlone) {
    AlertTracker tracker(AlertRule::parse("new-flows > 1000"), 1s);
    Window window = empty_window(0);
    window.new_flows = {1500, 1000, 2000};
    EXPECT_TRUE(tracker.advance(window).empty());
    window.new_flows.lo = 1001;
    EXPECT_EQ(tracker.advance(window).size(), 1);
    window.new_flows = {900, 1, 2000};
    EXPECT_TRUE(tracker.advance(window).empty()) << "a wider interval is no all-clear";
    EXPECT_EQ(tracker.stop().at(0).kind, AlertEvent::Kind::stopped);
}

TEST(AlertTracker, SeesAPrefixUnderAFloodOfWhichLittleIsTracked) {
    constexpr size_t truth = 100'000;
    constexpr double weight = 500;
    std::mt19937_64 random(1);
    const auto starts_in_200_floods = [&](std::string_view rule) {
        size_t starts = 0;
        for (int trial = 0; trial < 200; ++trial) {
            Window window = empty_window(0);
            window.sources[0].packets = 1'000'000;
            window.deltas.assign(std::binomial_distribution<size_t>(truth, 1 / weight)(random),
                                 {attack, 0, 1, 40, weight, 0, weight * (weight - 1)});
            starts += AlertTracker(AlertRule::parse(rule), 1s).advance(window).size();
        }
        return starts;
    };
    EXPECT_EQ(starts_in_200_floods("packets > 60k per dst/24"), 200);
    EXPECT_LE(starts_in_200_floods("packets > 100k per dst/24"), 10) << "2.5% are allowed";
}

TEST(AlertTracker, ASliverOfAWindowNeitherStartsNorEndsOne) {
    for (const char* rule : {"packets > 100", "share > 60% per src"}) {
        AlertTracker tracker(AlertRule::parse(rule), 1s);
        Window window = empty_window(0);
        add_flow(window, attack, 200);
        ASSERT_EQ(tracker.advance(window).size(), 1);
        Window sliver = empty_window(1);
        sliver.end = sliver.start + 1ms;
        add_flow(sliver, udp_flow("192.0.2.2", 1, "198.51.100.7", 53), 2);
        EXPECT_TRUE(tracker.advance(sliver).empty()) << rule;
    }
}

TEST(AlertTracker, KeepsOnlyTheLargestKeys) {
    AlertTracker tracker(AlertRule::parse("packets > 1 per flow"), 1s);
    Window window = empty_window(0);
    for (uint16_t port = 1; port <= 1000; ++port) {
        add_flow(window, udp_flow("192.0.2.1", port, "192.0.2.2", 9), port);
        window.elephants.back().owner.pid = port;
    }
    const auto events = tracker.advance(window);
    ASSERT_EQ(events.size(), AlertTracker::max_subjects);
    EXPECT_EQ(events.front().subject.key.sport, 901);
    EXPECT_EQ(events.front().owner.pid, 901);
}

}  // namespace
}  // namespace tusk::testing
