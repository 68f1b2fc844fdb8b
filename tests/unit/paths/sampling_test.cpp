#include <gmock/gmock.h>

#include <random>

#include "paths/hash_check.h"
#include "paths/labeller.h"
#include "tests/support/trajectories.h"
#include "tests/support/tunnels.h"

namespace tusk::testing {
namespace {

using Labels = std::vector<uint64_t>;

constexpr TrajectoryKey test_key = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

// The host datapath, by default sampling every packet.
class Sampler {
public:
    explicit Sampler(const MeterConfig& config = {.trajectory = {{.rate = 1}}})
        : datapath_(config, 1), sources_(datapath_.state()), reader_(config, datapath_, sources_) {
        sources_.open({});
    }

    void feed(const Bytes& frame, uint16_t segment_size = 0) {
        datapath_.feed(0, {.data = frame, .segment_size = segment_size});
    }
    SampleBatch take() {
        reader_.drain({});
        return reader_.take();
    }
    Labels labels(const Bytes& frame, uint16_t segment_size = 0) {
        feed(frame, segment_size);
        Labels found;
        for (const Observation& seen : take().observations) {
            found.push_back(seen.label);
        }
        return found;
    }
    uint64_t label(const Layer& packet) { return labels(ethernet(packet)).at(0); }
    Sources& sources() { return sources_; }

private:
    HostDatapath datapath_;
    Sources sources_;
    TapReader reader_;
};

Layer over_ipv4(const Layer& transport) {
    return ipv4("192.0.2.1", "192.0.2.2", transport, {.fragment = 0x4000, .id = 0x1234});
}

Layer over_ipv6(const Layer& transport) {
    return ipv6("2001:db8::1", "2001:db8::2", transport);
}

// The expected labels come from Python's integers and OpenSSL's SipHash. Agents of every version
// must agree on them.
TEST(TrajectoryLabel, IsAsDocumented) {
    const Layer packet = over_ipv4(udp(1000, 53, Bytes{'t', 'u', 's', 'k'}));
    EXPECT_EQ(Sampler().label(packet), 0x1e12d6cf0dfad61U);
    EXPECT_EQ(Sampler({.trajectory = {{.rate = 1, .hash = TrajectoryHash::modular}}}).label(packet),
              0x5e122a7ed685506U);
    EXPECT_EQ(Sampler({.trajectory = {{.rate = 1, .key = test_key}}}).label(packet),
              0x28086d5411990e6U);
}

// The offsets, from the IP header, at which flipping the second-lowest bit keeps the label.
std::vector<size_t> ignored_bytes(const Layer& packet) {
    Sampler sampler;
    const Labels label = {sampler.label(packet)};
    std::vector<size_t> ignored;
    for (size_t at = 0; at < packet.bytes.size(); ++at) {
        Layer changed = packet;
        changed.bytes[at] ^= 2;
        if (sampler.labels(ethernet(changed)) == label) {
            ignored.push_back(at);
        }
    }
    return ignored;
}

TEST(TrajectoryLabel, CoversEveryByteThatForwardingAndOffloadsLeaveAlone) {
    using ::testing::ElementsAre;
    EXPECT_THAT(ignored_bytes(over_ipv4(udp(1, 2, 25))),
                ElementsAre(1, 8, 10, 11, 24, 25, 26, 27, 52));
    EXPECT_THAT(ignored_bytes(over_ipv4(tcp(1, 2))), ElementsAre(1, 8, 10, 11, 36, 37));
    EXPECT_THAT(ignored_bytes(over_ipv4(tcp(1, 2, 12))), ElementsAre(1, 4, 5, 8, 10, 11, 36, 37));
    EXPECT_THAT(ignored_bytes(over_ipv6(sctp(1, 2, 20))),
                ElementsAre(0, 1, 2, 3, 7, 48, 49, 50, 51));
}

TEST(TrajectoryLabel, IgnoresTagsLabelsAndPadding) {
    Sampler sampler;
    for (const Layer& packet : {over_ipv4(udp(1, 2, 3)), over_ipv6(udp(1, 2, 3))}) {
        const uint64_t label = sampler.label(packet);
        EXPECT_EQ(sampler.label(vlan(7, packet)), label);
        EXPECT_EQ(sampler.label(vlan(8, vlan(7, packet), 0x88a8)), label);
        EXPECT_EQ(sampler.label(mpls({16, 17}, packet)), label);
        EXPECT_EQ(sampler.label(pppoe(packet)), label);
        EXPECT_EQ(sampler.labels(ethernet(packet) + Bytes(30, 0xee)), Labels{label});
    }
}

TEST(TrajectoryLabel, TellsLaterIpv6FragmentsApart) {
    Sampler sampler;
    EXPECT_NE(sampler.label(over_ipv6(ipv6_fragment(10, opaque(17, 80)))),
              sampler.label(over_ipv6(ipv6_fragment(20, opaque(17, 80)))));
}

// At rate 1 nothing is ruled out in place, so those labels are the general reader's.
TEST(TrajectorySampling, RulesOutOnlyThePacketsWhoseLabelsAreTooHigh) {
    for (const TrajectoryHash hash : {TrajectoryHash::mixed, TrajectoryHash::modular}) {
        const TrajectoryConfig half{.rate = 0.5, .hash = hash};
        Sampler all({.trajectory = {{.rate = 1, .hash = hash}}});
        Sampler some({.trajectory = half});
        size_t sampled = 0;
        const std::vector<Bytes> frames = random_frames();
        for (const Bytes& frame : frames) {
            Labels expected = all.labels(frame);
            std::erase_if(expected, [&](uint64_t label) { return !half.samples(label); });
            ASSERT_EQ(some.labels(frame), expected) << ::testing::PrintToString(frame);
            sampled += expected.size();
        }
        EXPECT_NEAR(static_cast<double>(sampled) / static_cast<double>(frames.size()), 0.5, 0.03);
    }
}

TEST(TrajectorySampling, LeavesMulticastAlone) {
    Sampler sampler;
    EXPECT_EQ(sampler.labels(ethernet(ipv4("192.0.2.1", "224.0.0.5", udp(1, 2)))), Labels{});
    EXPECT_EQ(sampler.labels(ethernet(ipv6("2001:db8::1", "ff02::1", udp(1, 2)))), Labels{});
}

TEST(TrajectorySampling, TakesAnAggregateAsItsSegments) {
    Sampler sampler;
    for (const Aggregate& aggregate : aggregates()) {
        sampler.feed(aggregate.frame, aggregate.segment_size);
        const std::vector<Observation> derived = sampler.take().observations;
        ASSERT_EQ(derived.size(), aggregate.segments.size());
        for (size_t i = 0; i < derived.size(); ++i) {
            EXPECT_EQ(sampler.labels(aggregate.segments[i]), Labels{derived[i].label}) << i;
            EXPECT_EQ(derived[i].bytes, aggregate.segments[i].size() - 14);
        }
    }
}

TEST(TrajectorySampling, SkipsAnAggregateInATunnelUnlessItLooksInside) {
    const Layer inner = over_ipv4(tcp(1, 2, 2900));
    const Bytes frame = ethernet(over_ipv6(vxlan(9, 42, inner)));
    Sampler outside;
    outside.feed(frame, 1000);
    const SampleBatch batch = outside.take();
    EXPECT_TRUE(batch.observations.empty());
    EXPECT_EQ(batch.gaps.at(0).skipped, 3U);

    Sampler inside({.inner = true, .trajectory = {{.rate = 1}}});
    EXPECT_EQ(inside.labels(frame, 1000), outside.labels(ethernet(inner), 1000));
}

TEST(TrajectorySampling, CountsWhatTheRingAndTheHookLose) {
    Sampler sampler({.memory = 1 << 20, .trajectory = {{.rate = 1}}});
    const Bytes frame = ethernet(over_ipv4(udp(1, 2)));
    for (int i = 0; i < 5000; ++i) {
        sampler.feed(frame);
    }
    const SampleBatch batch = sampler.take();
    EXPECT_GT(batch.gaps.at(0).lost, 0U);
    EXPECT_EQ(batch.gaps.at(0).lost + batch.observations.size(), 5000U);
    sampler.sources().count_dropped(0, 7);
    const ObservationGaps later = sampler.take().gaps.at(0);
    EXPECT_EQ(later.lost, 0U);
    EXPECT_EQ(later.skipped, 7U);
}

TEST(TrajectorySampling, VouchesOnlyForPlacesThatWereOpenThroughout) {
    Sampler sampler;
    EXPECT_EQ(sampler.take().gaps.size(), 1U);
    sampler.sources().close(0);
    EXPECT_EQ(sampler.take().gaps.size(), 0U);
    EXPECT_EQ(sampler.take().gaps.size(), 0U);
    sampler.sources().open({});
    EXPECT_EQ(sampler.take().gaps.size(), 0U);
    EXPECT_EQ(sampler.take().gaps.size(), 1U);
}

// Adding the modulus to a sampled packet gives another, whatever else was added.
TEST(TrajectorySampling, WithAKeyOneSampledPacketLeadsToNoOthers) {
    const auto sampled_kin = [](const std::optional<TrajectoryKey>& key) {
        Sampler sampler(
            {.trajectory = {{.rate = 0.05, .key = key, .hash = TrajectoryHash::modular}}});
        const auto is_sampled = [&](uint64_t number) {
            const Layer packet = over_ipv6(udp(1, 2, be32(number >> 32) + be32(number)));
            return !sampler.labels(ethernet(packet)).empty();
        };
        uint64_t known = 0;
        while (!is_sampled(known)) {
            ++known;
        }
        int hits = 0;
        for (uint64_t step = 1; step <= 1000; ++step) {
            hits += is_sampled(known + step * TUSK_TRAJECTORY_A) ? 1 : 0;
        }
        return hits;
    };
    EXPECT_EQ(sampled_kin(std::nullopt), 1000);
    EXPECT_NEAR(sampled_kin(test_key), 50, 21);
}

TEST(ModularHash, SamplesACounterAtAnyOffsetAtItsRate) {
    Sampler sampler({.trajectory = {{.rate = 0.05, .hash = TrajectoryHash::modular}}});
    for (size_t offset = 0; offset <= 22; ++offset) {
        Bytes frame = ethernet(over_ipv6(udp(1, 2, 24)));
        for (int number = 0; number < 4000; ++number) {
            std::ranges::copy(be16(number), frame.end() - 24 + static_cast<ptrdiff_t>(offset));
            sampler.feed(frame);
        }
        EXPECT_NEAR(static_cast<double>(sampler.take().observations.size()), 200, 27) << offset;
    }
}

TEST(HashCheck, ComputesPearsonsStatistic) {
    // Expected 20 and 80 in each column: 2 * (100 / 20 + 100 / 80).
    const paths::ChiSquared result = paths::test_independence({{100, 10}, {100, 30}});
    EXPECT_DOUBLE_EQ(result.statistic, 12.5);
    EXPECT_EQ(result.degrees, 1U);
    EXPECT_NEAR(result.p_value, std::erfc(2.5), 1e-12);
}

TEST(HashCheck, RejectsARandomSampleOneTimeInTwenty) {
    std::mt19937_64 random(1);
    int rejected = 0;
    for (int trial = 0; trial < 1000; ++trial) {
        std::vector<paths::HashBin> bins;
        for (uint64_t rank = 1; rank <= 60; ++rank) {
            const uint64_t packets = 5000 / rank;
            bins.push_back({packets, std::binomial_distribution<uint64_t>(packets, 0.02)(random)});
        }
        rejected += paths::test_independence(bins).p_value < 0.05 ? 1 : 0;
    }
    EXPECT_NEAR(rejected, 50, 20);
}

}  // namespace
}  // namespace tusk::testing
