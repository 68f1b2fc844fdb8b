#include <gmock/gmock.h>

#include "tests/unit/paths/world.h"

namespace tusk::paths {
namespace {

using ::testing::AllOf;
using ::testing::Ge;
using ::testing::Le;

const auto upper = route("s> <a a1> <b b> <d1");
const auto lower = route("s> <a a2> <c c> <d2");
const auto line = route("a> <b b> <c");

const PathReport::Path& path_of(const PathReport& report, const std::vector<Site>& hops,
                                Outcome outcome = Outcome::complete) {
    const auto found = std::ranges::find_if(report.paths, [&](const PathReport::Path& path) {
        return path.hops == hops && path.outcome == outcome;
    });
    return report.paths.at(found - report.paths.begin());
}

const PathReport::Link& link_of(const PathReport& report, std::string_view text) {
    const std::vector<Site> ends = route(text);
    const auto found = std::ranges::find_if(report.links, [&](const PathReport::Link& link) {
        return link.from == ends[0] && link.to == ends[1];
    });
    return report.links.at(found - report.links.begin());
}

void expect_no_loss(const PathReport& report) {
    for (const PathReport::Link& link : report.links) {
        EXPECT_EQ(link.loss.est, 0) << link.from.name() << " to " << link.to.name();
    }
    for (const PathReport::Path& path : report.paths) {
        EXPECT_NE(path.outcome, Outcome::lost);
    }
}

// 3000 packets take the upper path, where b drops one in twenty, and 1000 the lower.
void send_diamond(World& world) {
    for (uint32_t i = 0; i < 1000; ++i) {
        for (uint32_t k = 3 * i; k < 3 * i + 3; ++k) {
            world.send(upper, flow(k % 30), k % 20 == 0 ? 4 : upper.size());
        }
        world.send(lower, flow(100 + i % 10));
    }
}

void expect_exact_diamond(const PathReport& report) {
    ASSERT_EQ(report.paths.size(), 3U);
    EXPECT_EQ(path_of(report, upper).volume.packets, Estimate::exactly(2850));
    EXPECT_EQ(path_of(report, lower).volume.bytes, Estimate::exactly(1'000'000));
    EXPECT_EQ(path_of(report, lower).share, Estimate::exactly(0.25));
    EXPECT_EQ(path_of(report, route("s> <a a1> <b"), Outcome::lost).volume.samples, 150U);
    ASSERT_EQ(report.links.size(), 9U);
    for (const PathReport::Link& link : report.links) {
        EXPECT_EQ(link.loss.est, &link == &link_of(report, "<b b>") ? 0.05 : 0);
    }
    ASSERT_EQ(report.matrix.size(), 2U);
    EXPECT_EQ(report.matrix[0].entry, upper.front());
    EXPECT_EQ(report.matrix[0].exit, upper.back());
    EXPECT_EQ(report.matrix[0].volume.samples, 2850U);
    EXPECT_TRUE(report.loops.empty());
}

TEST(Paths, AreExactWhenEveryPacketIsSampled) {
    World world(1);
    send_diamond(world);
    const PathReport report = world.report();
    expect_exact_diamond(report);
    EXPECT_DOUBLE_EQ(link_of(report, "a1> <b").delay_us.est, 50);
}

TEST(Paths, KeepTheirOrderWhenClocksDifferByFarMoreThanTheDelay) {
    World world(2);
    world.skews = {{"a", 700ms}, {"b", -300ms}, {"d", -900ms}};
    send_diamond(world);
    expect_exact_diamond(world.report());
}

TEST(Paths, ClockOffsetsAreTakenOffWhereTrafficGoesBothWays) {
    World world(3);
    world.skews["b"] = 20ms;
    for (uint32_t i = 0; i < 50; ++i) {
        world.send(route("a> <b"), flow(1));
        world.send(route("b> <a"), flow(2, "198.51.100.1", "192.0.2.1"));
    }
    const PathReport report = world.report();
    EXPECT_NEAR(link_of(report, "a> <b").delay_us.est, 50, 1e-6);
    EXPECT_NEAR(link_of(report, "b> <a").delay_us.est, 50, 1e-6);
    EXPECT_NEAR(link_of(report, "a> <b").clock_offset_us, 20'000, 1e-6);
}

TEST(Paths, IntervalsHoldTheTruthAboutNineteenTimesInTwenty) {
    constexpr int trials = 200;
    const auto direct = route("a> <c");
    int volumes = 0;
    int shares = 0;
    int losses = 0;
    double width = 0;
    for (int seed = 0; seed < trials; ++seed) {
        World world(seed, 0.1);
        int arrived = 0;
        for (uint32_t i = 0; i < 1500; ++i) {
            const bool is_lost = world.chance(0.2);
            arrived += is_lost ? 0 : 1;
            world.send(direct, flow(1), is_lost ? 1 : 2);
        }
        const PathReport report = world.report();
        volumes += path_of(report, direct).volume.packets.covers(arrived) ? 1 : 0;
        shares += path_of(report, direct).share.covers(arrived / 1500.0) ? 1 : 0;
        const Estimate loss = report.links.at(0).loss;
        losses += loss.covers(0.2) ? 1 : 0;
        width += (loss.hi - loss.lo) / trials;
    }
    EXPECT_THAT((std::array{volumes, shares, losses}), ::testing::Each(AllOf(Ge(184), Le(199))));
    EXPECT_LT(width, 1.1 * 2 * z95 * std::sqrt(0.2 * 0.8 / 150));
}

TEST(Paths, CollidingLabelsBiasNothing) {
    World world(4);
    world.labels = 500;  // eight packets to a label
    for (uint32_t i = 0; i < 4000; ++i) {
        const bool is_upper = i % 4 != 0;
        world.send(is_upper ? upper : lower, flow(i), i % 80 < 4 && is_upper ? 4 : upper.size());
    }
    expect_exact_diamond(world.report());
}

TEST(Paths, PacketsOfOneFlowThatShareALabelAreToldApart) {
    World world(5);
    world.labels = 2000;
    send_diamond(world);
    expect_exact_diamond(world.report());
}

TEST(Paths, ARetransmissionWithTheSameLabelDoesNotHideTheLoss) {
    World world(6);
    for (uint32_t i = 0; i < 950; ++i) {
        const uint64_t label = world.new_label();
        const WallTime time = world.some_time();
        if (i < 50) {
            world.send_as(label, time - 20us, line, flow(1), 2);
        }
        world.send_as(label, time, line, flow(1));
    }
    const PathReport report = world.report();
    EXPECT_EQ(link_of(report, "<b b>").loss.est, 0.05);
    EXPECT_EQ(link_of(report, "a> <b").loss.est, 0);
    EXPECT_DOUBLE_EQ(link_of(report, "<b b>").delay_us.hi, 50);
}

TEST(Paths, IdenticalPacketsWeighAsOneSample) {
    World world(7, 0.01);
    for (int i = 0; i < 500; ++i) {
        world.send_as(1, world.some_time(), line, flow(1));
    }
    const Volume volume = path_of(world.report(), line).volume;
    EXPECT_EQ(volume.samples, 500U);
    EXPECT_LT(volume.packets.lo, 0.05 * volume.packets.est);
}

TEST(Paths, ARangeTakesPacketsAtItsEdgesWholeAndOnce) {
    World world(8);
    const WallTime edge = dawn + 5s;
    for (int i = -100; i < 100; ++i) {
        world.send_as(world.new_label(), edge + i * 2us, line, flow(1));
    }
    for (const PathQuery& query : {PathQuery{.since = edge}, PathQuery{.until = edge}}) {
        const PathReport report = world.report(query);
        ASSERT_EQ(report.paths.size(), 1U);
        EXPECT_EQ(path_of(report, line).volume.samples, 100U);
    }
}

class BlindSite : public ::testing::TestWithParam<std::tuple<const char*, bool>> {
protected:
    static World half_blind_world(uint64_t seed) {
        World world(seed);
        world.skews = {{"b", 40ms}, {"c", -70ms}};
        world.reports_gaps = std::get<1>(GetParam());
        world.is_blind = [](const Site& site, int second) {
            return site.host == std::get<0>(GetParam()) &&
                   (second < 2 || second == 4 || second > 7);
        };
        return world;
    }
};

TEST_P(BlindSite, NeverShowsAsLossOrAsALink) {
    World world = half_blind_world(9);
    for (uint32_t i = 0; i < 2000; ++i) {
        world.send(line, flow(i % 7));
    }
    const PathReport report = world.report();
    expect_no_loss(report);
    EXPECT_EQ(report.links.size(), 3U);
    EXPECT_EQ(report.total.samples, 2000U);
    EXPECT_LT(link_of(report, "b> <c").loss.hi, 0.02);
    for (const PathReport::Path& path : report.paths) {
        EXPECT_TRUE(path.hops == line || path.outcome == Outcome::partial);
    }
}

TEST_P(BlindSite, DoesNotHideRealLoss) {
    World world = half_blind_world(10);
    for (uint32_t i = 0; i < 3000; ++i) {
        world.send_as(world.new_label(), dawn + i * 3333us, line, flow(1), i % 10 == 0 ? 3 : 4);
    }
    const PathReport report = world.report();
    EXPECT_NEAR(link_of(report, "b> <c").loss.est, 0.1, 0.005);
    EXPECT_EQ(link_of(report, "a> <b").loss.est, 0);
}

INSTANTIATE_TEST_SUITE_P(Paths, BlindSite,
                         ::testing::Combine(::testing::Values("a", "b", "c"), ::testing::Bool()));

TEST(Paths, ALinkThatDiesShowsAsLoss) {
    World world(11);
    for (int i = 0; i < 1000; ++i) {
        world.send_as(world.new_label(), dawn + i * 10ms, line, flow(1), i < 600 ? 4 : 3);
    }
    EXPECT_EQ(link_of(world.report(), "b> <c").loss.est, 0.4);
}

TEST(Paths, TrafficThatEndsAtARouterOrLeavesTheNetworkIsNotLost) {
    World world(12);
    for (uint32_t i = 0; i < 300; ++i) {
        world.send(line, flow(1));
        world.send(line, flow(2, "192.0.2.1", "203.0.113.1"), 2);
        world.send(line, flow(3, "192.0.2.1", "2001:db8::" + std::to_string(i)), 3);
    }
    const PathReport report = world.report();
    expect_no_loss(report);
    EXPECT_EQ(report.matrix.size(), 3U);
}

TEST(Paths, LossShowsWhereEachDestinationHasOneSample) {
    World world(13);
    for (uint32_t i = 0; i < 1000; ++i) {
        world.send(line, flow(i, "192.0.2.1", "2001:db8::" + std::to_string(i)), i < 50 ? 1 : 4);
    }
    EXPECT_EQ(link_of(world.report(), "a> <b").loss.est, 0.05);
}

TEST(Paths, LossAfterAForkGoesToTheLinkThatItsFlowTakes) {
    World world(14);
    for (uint32_t i = 0; i < 1000; ++i) {
        world.send(route("a b d"), flow(i % 7), i % 20 == 0 ? 1 : 3);
        world.send(route("a c d"), flow(100 + i % 7));
    }
    const PathReport report = world.report();
    EXPECT_EQ(link_of(report, "a b").loss.est, 0.05);
    EXPECT_EQ(link_of(report, "a c").loss.est, 0);
}

TEST(Paths, LossAfterAForkThatSpraysPacketsIsLeftOpen) {
    World world(15);
    for (uint32_t i = 0; i < 1000; ++i) {
        world.send(route("a b d"), flow(1), i % 20 == 0 ? 1 : 3);
        world.send(route("a c d"), flow(1));
    }
    const PathReport report = world.report();
    EXPECT_TRUE(link_of(report, "a b").loss.covers(0.05));
    EXPECT_TRUE(link_of(report, "a c").loss.covers(0));
}

TEST(Paths, LossInBurstsHasAWiderInterval) {
    const auto width = [](Duration spacing) {
        World world(16);
        for (int i = 0; i < 2000; ++i) {
            const WallTime time = dawn + i / 10 * 1ms + i % 10 * spacing;
            world.send_as(world.new_label(), time, line, flow(1), i % 200 < 10 ? 2 : 4);
        }
        const Estimate loss = link_of(world.report(), "<b b>").loss;
        return loss.hi - loss.lo;
    };
    EXPECT_NEAR(width(0us) / width(1us), std::sqrt(10), 0.4);
}

TEST(Paths, AgentsWithDifferentRatesAreThinnedToTheLowest) {
    World world(17, 0.5);
    world.rates["c"] = 0.1;
    for (uint32_t i = 0; i < 4000; ++i) {
        world.send(line, flow(1));
    }
    const PathReport report = world.report();
    expect_no_loss(report);
    EXPECT_TRUE(report.has_mixed_rates);
    EXPECT_TRUE(path_of(report, line).volume.packets.covers(4000));
}

TEST(Paths, APrefixHasItsShareOfALinkFromKeysAtTheEntriesAlone) {
    World world(18);
    world.keeps_keys = [](const Site& site) { return site.host == "p" || site.host == "q"; };
    for (uint32_t i = 0; i < 100; ++i) {
        world.send(route("p b c"), flow(i, "10.1.0." + std::to_string(i)));
        world.send(route("q b c"), flow(i, "10.2.0.1"));
        world.send(route("q b c"), flow(i, "10.2.0.2"));
        world.send(route("r b c"), flow(i, "10.1.0.200"));
    }
    const PathReport report = world.report({.prefix = Address::parse("10.1.0.0/16")});
    EXPECT_EQ(link_of(report, "p b").prefix_share, Estimate::exactly(1));
    EXPECT_EQ(link_of(report, "q b").prefix_share, Estimate::exactly(0));
    // Nobody recorded the sources of what came from r.
    EXPECT_EQ(link_of(report, "b c").prefix_share, (Estimate{0.25, 0.25, 0.5}));
}

TEST(Paths, AVictimsTrafficIsTracedToItsEntriesWhateverItsSources) {
    for (const char* victim : {"203.0.113.9", "203.0.113.0/24"}) {
        World world(19);
        world.keeps_keys = [&](const Site&) { return !Address::parse(victim)->is_host(); };
        for (uint32_t i = 0; i < 400; ++i) {
            const std::string forged = std::to_string(world.below(200)) + ".0.0.1";
            world.send(route(i % 4 == 0 ? "p b c" : "q b c"), flow(i, forged, "203.0.113.9"));
            world.send(route("r b c"), flow(i, forged));
        }
        const PathReport report = world.report({.victim = Address::parse(victim)});
        ASSERT_EQ(report.victim_entries.size(), 2U);
        EXPECT_EQ(report.victim_entries[0].entry.host, "q");
        EXPECT_EQ(report.victim_entries[0].share, Estimate::exactly(0.75));
        EXPECT_EQ(report.victim_entries[1].volume.samples, 100U);
    }
}

TEST(Paths, ALoopIsFoundOnceWhereverPacketsJoinIt) {
    World world(20);
    for (uint32_t i = 0; i < 20; ++i) {
        world.send(route("a b c d b c d b c"), flow(1));
        world.send(route("e c d b c d b"), flow(2));
    }
    const PathReport report = world.report();
    ASSERT_EQ(report.loops.size(), 1U);
    EXPECT_EQ(report.loops[0].hops, route("b c d"));
    EXPECT_EQ(report.loops[0].volume.samples, 40U);
    EXPECT_EQ(path_of(report, route("a b c d b"), Outcome::looped).volume.samples, 20U);
    expect_no_loss(report);
}

TEST(Paths, ACaptureOfBothSidesOfARouterIsNoLoop) {
    World world(21);
    world.send(route("a b b c"), flow(1));
    const PathReport report = world.report();
    EXPECT_TRUE(report.loops.empty());
    EXPECT_EQ(path_of(report, route("a b c")).volume.samples, 1U);
}

TEST(LabelGroups, BringEachLabelTogetherFromDiskInSmallShares) {
    constexpr uint64_t labels = 200'000;
    LabelGroups groups(4000);
    for (SiteId site = 0; site < 3; ++site) {
        for (uint64_t label = 0; label < labels; ++label) {
            groups.add({.label = label, .site = site});
        }
    }
    uint64_t whole = 0;
    groups.drain([&](std::span<Sighting> group) {
        whole += group.size() == 3 && group[0].site + group[1].site + group[2].site == 3 ? 1 : 0;
    });
    EXPECT_EQ(whole, labels);
}

}  // namespace
}  // namespace tusk::paths
