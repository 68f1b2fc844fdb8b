#include <gtest/gtest.h>

#include <map>
#include <random>

#include "tests/support/host_rig.h"
#include "tests/support/tunnels.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

// In turn a narrow key, and each kind of wide one.
Bytes frame_of_any_width(uint16_t port) {
    const Layer packet = ipv4("192.0.2.1", "192.0.2.2", udp(port, 2));
    switch (port % 3) {
    case 0:
        return ethernet(packet);
    case 1:
        return ethernet(ipv6("2001:db8::1", "2001:db8::2", udp(port, 2)));
    default:
        return ethernet(ipv4("192.0.2.8", "192.0.2.9", vxlan(1, 7, packet)));
    }
}

MeterConfig exact_in_a_small_table() {
    return listing_every_flow({.method = Method::exact, .memory = 64 << 10, .inner = true});
}

uint64_t overflow_of(const tusk_bucket& bucket) {
    return bucket.word[TUSK_OVERFLOW_WORD] >> TUSK_OVERFLOW_BITS_SHIFT;
}

size_t buckets_passed(const HostRig& rig) {
    return std::ranges::count_if(rig.datapath.state().buckets(), overflow_of);
}

void fill_table(HostRig& rig) {
    for (uint32_t flow = 0; flow < rig.datapath.state().settings().table_throttle.from; ++flow) {
        rig.send(flow);
    }
}

}  // namespace

TEST(Bucket, TheFirstMatchHasTheTagAndNoneIsMissed) {
    std::mt19937_64 random(1);
    // Neighbours that differ in the last bit are the hard case.
    const std::array<uint64_t, 5> tags = {TUSK_TAG_FREE, TUSK_TAG_BUSY, TUSK_TAG_LIVE,
                                          TUSK_TAG_LIVE | 1, TUSK_TAG_LIVE | TUSK_TAG_WIDE};
    for (int trial = 0; trial < 20'000; ++trial) {
        const uint64_t wanted = tags.at(random() % tags.size());
        tusk_bucket bucket{};
        bucket.word[TUSK_OVERFLOW_WORD] = (trial % 2 == 0 ? random() : wanted * TUSK_EACH_FIELD)
                                          << TUSK_OVERFLOW_BITS_SHIFT;
        uint32_t holding = 0;
        for (uint64_t way = 0; way < TUSK_BUCKET_SLOTS; ++way) {
            const uint64_t tag = tags.at(random() % tags.size());
            bucket.word[tusk_tag_word(way)] |= tag << tusk_tag_shift(way);
            holding |= tag == wanted ? 1U << way : 0;
        }
        uint64_t matches = tusk_bucket_matches(&bucket, wanted);
        ASSERT_TRUE(matches == 0 || (holding >> tusk_first_match(matches) & 1) != 0);
        for (; matches != 0; matches &= matches - 1) {
            const uint64_t way = tusk_first_match(matches);
            ASSERT_LT(way, TUSK_BUCKET_SLOTS);
            ASSERT_EQ(tusk_tag_in(bucket.word[tusk_tag_word(way)], way) | 1, wanted | 1);
            holding &= ~(1U << way);
        }
        ASSERT_EQ(holding, 0U);
    }
}

TEST(Table, NarrowAndWideFlowsFollowEachOtherThroughTheSameSlots) {
    HostRig rig(exact_in_a_small_table());
    std::mt19937_64 random(1);
    std::map<uint16_t, double> sent;
    for (int second = 0; second < 300; ++second) {
        for (int train = 0; train < 100; ++train) {
            const auto port = static_cast<uint16_t>(15 * second + random() % 100);
            for (uint64_t packets = 1 + random() % 3; packets > 0; --packets) {
                rig.feed(frame_of_any_width(port));
                ++sent[port];
            }
        }
        rig.wait(1s);
    }
    ASSERT_GT(sent.size(), 5 * rig.datapath.state().slots() * 3 / 5);
    std::map<uint16_t, double> counted;
    for (const Elephant& flow : rig.finish().elephants) {
        EXPECT_TRUE(counted.emplace(flow.key.sport, flow.packets.est).second);
        EXPECT_EQ(flow.key.tunnel_id, flow.key.sport % 3 == 2 ? 7U : 0U);
    }
    EXPECT_EQ(counted, sent);
}

TEST(Table, TheFlowLastFoundIsNotCountedInASlotThatItHasLeft) {
    HostRig rig(exact_in_a_small_table());
    rig.send(1, 3);
    rig.wait(20s);
    rig.close();
    rig.send(1, 4);
    EXPECT_EQ(rig.finish().elephants.at(0).packets, Estimate::exactly(4));
}

TEST(Table, FlowsThatPassedAFullBucketAreFoundAfterOthersLeave) {
    HostRig rig(exact_in_a_small_table());
    fill_table(rig);
    const size_t passed_at_first = buckets_passed(rig);
    const uint32_t flows = rig.datapath.state().settings().table_throttle.from;
    for (int round = 0; round < 4; ++round) {
        rig.wait(10s);
        for (uint32_t flow = 0; flow < flows; flow += 2) {
            rig.send(flow);
        }
    }
    EXPECT_EQ(rig.datapath.state().control().occupied, (flows + 1) / 2);
    EXPECT_GT(buckets_passed(rig), 0U);
    EXPECT_LT(buckets_passed(rig), passed_at_first);
    EXPECT_EQ(rig.finish().flows, Estimate::exactly(flows));
}

TEST(Table, ABucketKeepsItsBitsForAFlowThatIsStillBeingAdmitted) {
    HostRig rig(exact_in_a_small_table());
    fill_table(rig);
    tusk_bucket& bucket = rig.datapath.state().buckets().front();
    constexpr uint64_t hash = 0x12345678;
    bucket.word[TUSK_OVERFLOW_WORD] += 1ULL << TUSK_OVERFLOW_COUNT_SHIFT;
    bucket.word[TUSK_OVERFLOW_WORD] |= tusk_overflow_bits(hash);
    rig.wait(20s);
    EXPECT_TRUE(tusk_may_have_passed(&bucket, hash));
    EXPECT_EQ(buckets_passed(rig), 1U);
}

}  // namespace tusk::testing
