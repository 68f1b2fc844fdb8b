#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <random>

#include "tests/support/case_check.h"
#include "tests/support/host_rig.h"
#include "tests/support/tunnels.h"

namespace tusk::testing {
namespace {

Window window_of(const Bytes& frame, uint16_t segment_size = 0, MeterConfig config = {}) {
    config.memory = 64 << 10;
    HostRig rig(listing_every_flow(config));
    rig.feed(frame, segment_size);
    return rig.finish();
}

Layer between_hosts(const Layer& transport) {
    return ipv4("192.0.2.1", "192.0.2.2", transport);
}

}  // namespace

TEST(Parser, ReadsEveryCase) {
    for (const bool inner : {false, true}) {
        HostRig rig(listing_every_flow({.inner = inner}));
        for (const PacketCase& packet : packet_cases()) {
            rig.feed(packet.frame);
        }
        EXPECT_THAT(mismatches(packet_cases(), inner, rig.finish()), ::testing::IsEmpty());
    }
}

TEST(Parser, GivesEveryCutOfEveryCaseExactlyOneVerdict) {
    HostRig rig({.inner = true});
    uint64_t fed = 0;
    for (const PacketCase& packet : packet_cases()) {
        for (size_t length = 0; length < std::min<size_t>(packet.frame.size(), 200);
             ++length, ++fed) {
            // A copy, so that a sanitizer sees any read past the cut.
            const Bytes cut(packet.frame.begin(), packet.frame.begin() + static_cast<long>(length));
            rig.feed(Frame{.data = cut, .wire_length = static_cast<uint32_t>(packet.frame.size())});
        }
    }
    const Totals totals = rig.finish().totals;
    EXPECT_EQ(totals.packets + totals.non_ip + totals.malformed, fed);
}

TEST(Parser, ReadsDamagedFramesAlikeInPlaceAndByCopying) {
    const Layer ipv6_packet = ipv6("2001:db8::1", "2001:db8::2", tcp(1, 2, 8));
    const Layer ipv4_packet = between_hosts(udp(1, 2, 8));
    const std::vector<Layer> packets = {
        ipv4_packet, ipv6_packet, between_hosts(vxlan(1, 7, ipv6_packet)),
        ipv6("2001:db8::8", "2001:db8::9", vxlan(1, 7, ipv4_packet)),
        between_hosts(vxlan(1, 7, between_hosts(vxlan(1, 8, ipv4_packet))))};
    const MeterConfig config = listing_every_flow({.memory = 1 << 20, .inner = true});
    HostRig in_place(config);
    HostRig by_copying(config);
    std::mt19937_64 random(1);
    for (int trial = 0; trial < 20'000; ++trial) {
        Layer packet = packets.at(random() % packets.size());
        uint8_t& damaged = packet.bytes.at(random() % packet.bytes.size());
        damaged =
            static_cast<uint8_t>(trial % 2 == 0 ? random() % 64 : damaged ^ 1 << random() % 8);
        in_place.feed(ethernet(trial % 3 == 0 ? vlan(1, packet) : packet));
        by_copying.feed(ethernet(vlan(1, vlan(2, packet))));
        ASSERT_EQ(in_place.meter.sources().since_start().totals,
                  by_copying.meter.sources().since_start().totals)
            << trial;
    }
    const auto bytes_by_key = [](HostRig& rig) {
        std::map<FlowKey, double> bytes;
        for (const Elephant& flow : rig.finish().elephants) {
            bytes[flow.key] = flow.bytes.est;
        }
        return bytes;
    };
    EXPECT_EQ(bytes_by_key(in_place), bytes_by_key(by_copying));
}

TEST(Parser, HoldsAnIpLengthAgainstTheFrameOnTheWire) {
    const auto totals_of = [](Bytes frame, uint32_t wire_length) {
        frame.resize(60);
        HostRig rig({.memory = 64 << 10, .is_capture = true});
        rig.feed(Frame{.data = frame, .wire_length = wire_length});
        return rig.finish().totals;
    };
    Bytes frame = ethernet(between_hosts(tcp(1, 2, 1000)));
    EXPECT_EQ(totals_of(frame, 1054).bytes, 1040U);
    EXPECT_EQ(totals_of(frame, 1053).malformed, 1U);
    frame[16] = frame[17] = 0;
    EXPECT_EQ(totals_of(frame, 524'294).bytes, 524'280U) << "BIG TCP's largest";
    EXPECT_EQ(totals_of(frame, UINT32_MAX).malformed, 1U);
}

TEST(Parser, TellsEthernetInMplsWhateverItsAddresses) {
    const Layer packets[] = {between_hosts(udp(1, 2)), vlan(1, between_hosts(tcp(1, 2, 1460))),
                             ipv6("2001:db8::1", "2001:db8::2", tcp(1, 2, 100))};
    HostRig rig(listing_every_flow({}));
    std::mt19937_64 random(1);
    constexpr int rounds = 256 * 20;
    for (int round = 0; round < rounds; ++round) {
        Bytes addresses(12);
        std::ranges::generate(addresses, [&] { return random() % 2 == 0 ? 0 : random() % 256; });
        addresses[0] = static_cast<uint8_t>(round);
        for (const Layer& packet : packets) {
            rig.feed(ethernet(pseudowire(packet, addresses, false)));
            rig.feed(ethernet(pseudowire(packet, addresses, true)));
        }
    }
    const Window window = rig.finish();
    EXPECT_EQ(window.elephants.size(), 3U);
    EXPECT_EQ(window.totals.bytes, 2U * rounds * (28 + 1500 + 160));
}

TEST(Parser, TellsIpInMplsWhoseSourceLooksLikeAnEtherType) {
    const auto is_found = [](const Layer& packet, const char* source) {
        const Window window = window_of(ethernet(mpls({100}, packet)));
        return window.elephants.size() == 1 && window.elephants[0].key.src.to_string() == source;
    };
    for (const char* source : {"8.0.69.0", "8.6.0.1", "129.0.0.7", "134.221.96.0", "136.71.0.1"}) {
        Layer packet = ipv4(source, "192.0.2.2", udp(1, 2, 100));
        EXPECT_TRUE(is_found(packet, source)) << source;
        packet.bytes[10] = packet.bytes[11] = 0;
        EXPECT_TRUE(is_found(packet, source)) << source << " without a checksum";
    }
    for (const char* source : {"2001:db8:800:4500::1", "fd00:0:8100::1", "64:ff9b::1"}) {
        EXPECT_TRUE(is_found(ipv6(source, "2001:db8::2", udp(1, 2, 100)), source)) << source;
    }
    EXPECT_TRUE(
        is_found(ipv4("192.0.2.1", "192.0.2.2", udp(1, 2), {.option_words = 3}), "192.0.2.1"));
}

TEST(Parser, KeepsTheLastKeyWithinItsLimitsOnTunnels) {
    const auto key_of = [](const Layer& packet) {
        return window_of(ethernet(packet), 0, {.inner = true}).elephants.at(0).key;
    };
    const Layer packet = between_hosts(tcp(1, 2));
    Layer tunnelled = packet;
    Bytes extensions = be32(0);
    for (uint32_t depth = 1; depth <= 17; ++depth) {
        tunnelled = between_hosts(gtpu(depth, tunnelled));
        EXPECT_EQ(key_of(tunnelled).tunnel_id, depth > 4 ? depth - 3 : 1);
        EXPECT_EQ(key_of(tunnelled).dport, depth > 4 ? gtpu_port : 2);
        extensions.back() = 0x85;
        extensions = extensions + Bytes{1, 0, 0, 0};
        EXPECT_EQ(key_of(between_hosts(gtpu(1, packet, 4, extensions))).dport,
                  depth > 16 ? gtpu_port : 2);
        EXPECT_EQ(key_of(between_hosts(tzsp(packet, Bytes(depth)))).dport,
                  depth > 16 ? tzsp_port : 2);
    }
}

TEST(Parser, RefusesMoreHeadersThanItsLimits) {
    Layer tagged = between_hosts(udp(1, 2));
    Layer extended = udp(1, 2);
    for (int depth = 1; depth <= 17; ++depth) {
        tagged = vlan(1, tagged);
        extended = ipv6_extension(60, extended);
        EXPECT_EQ(window_of(ethernet(tagged)).totals.malformed, depth > 15 ? 1U : 0U) << depth;
        const Bytes frame = ethernet(ipv6("2001:db8::1", "2001:db8::2", extended));
        EXPECT_EQ(window_of(frame).totals.malformed, depth > 16 ? 1U : 0U) << depth;
    }
}

TEST(Aggregates, CountAsTheirSegmentsWithRepeatedHeaders) {
    const Totals plain = window_of(ethernet(between_hosts(tcp(1, 2, 10'500))), 1000).totals;
    EXPECT_EQ(plain.packets, 11U);
    EXPECT_EQ(plain.bytes, 10'500U + 11 * 40);

    const Layer tunnelled = between_hosts(vxlan(1, 7, between_hosts(tcp(1, 2, 3000))));
    EXPECT_EQ(window_of(ethernet(tunnelled), 1000).totals.bytes,
              3000U + 3 * (20 + 8 + 8 + 14 + 40));
}

// As Intel's and Mellanox's drivers get tunnelled TCP.
TEST(Aggregates, UnderPartialGsoHaveTheHeadersOfOneSegment) {
    const Bytes one = ethernet(between_hosts(vxlan(1, 7, between_hosts(tcp(1, 2, 1000)))));
    const Totals totals = window_of(one + Bytes(9000), 1000).totals;
    EXPECT_EQ(totals.packets, 10U);
    EXPECT_EQ(totals.bytes, 10 * (one.size() - 14));
}

TEST(Aggregates, OfWholeGtpDatagramsKeepTheirOuterKeyAndHeaders) {
    const Layer datagram = gtpu(1, between_hosts(tcp(1, 2, 952)));
    const Layer three = between_hosts({datagram.type, datagram.bytes + Bytes(2000)});
    const Window window = window_of(ethernet(three), 1000, {.inner = true});
    EXPECT_EQ(window.totals.bytes, 3U * (28 + 1000));
    EXPECT_EQ(window.elephants.at(0).key.tunnel, Tunnel::none);
}

TEST(Aggregates, LoseBigTcpsHopByHopHeader) {
    Bytes frame =
        ethernet(ipv6("2001:db8::1", "2001:db8::2", ipv6_extension(0, tcp(1, 2, 80'000))));
    frame[18] = frame[19] = 0;
    EXPECT_EQ(window_of(frame, 1000).totals.bytes, 80'000U + 80 * 60);
}

TEST(Aggregates, RaiseTheBloomStagesByTheirSegments) {
    HostRig rig({.method = Method::filter, .seed = 1});
    rig.feed(ethernet(between_hosts(tcp(1, 2, 19'000))), 1000);
    EXPECT_EQ(rig.close().totals.untracked_packets, 19U);
    rig.feed(ethernet(between_hosts(tcp(1, 2, 100))));
    EXPECT_EQ(rig.close().totals.tracked_packets, 1U);
}

TEST(Aggregates, TossTheCoinOnceForEachSegment) {
    HostRig rig({.method = Method::hold, .rate = 0.02, .seed = 1});
    constexpr uint16_t flows = 4000;
    for (uint16_t port = 0; port < flows; ++port) {
        rig.feed(ethernet(between_hosts(tcp(port, 2, 400))), 10);
    }
    const Window window = rig.finish();
    EXPECT_NEAR(static_cast<double>(window.totals.tracked_packets) / 40 / flows,
                1 - std::pow(0.98, 40), 0.025);
    EXPECT_NEAR(window.flows.est, flows, 0.05 * flows);
}

TEST(Aggregates, AreSampledSegmentBySegment) {
    for (const Method method : {Method::random, Method::periodic}) {
        HostRig rig({.method = method, .rate = 0.25, .seed = 1});
        for (const size_t payload : {100, 400, 4000}) {
            for (int i = 0; i < 500; ++i) {
                rig.feed(ethernet(between_hosts(tcp(1, 2, payload))), 10);
            }
            const Totals totals = rig.close().totals;
            EXPECT_NEAR(
                static_cast<double>(totals.tracked_packets) / static_cast<double>(totals.packets),
                0.25, 0.02);
        }
    }
}

TEST(Grouping, InTheDatapathIsTheModelsGrouping) {
    for (const char* text : {"src", "dst", "pair", "dport", "src/20", "dst/24,48", "pair/9,100"}) {
        const Grouping grouping = Grouping::parse(text);
        HostRig rig(listing_every_flow({.grouping = grouping}));
        std::map<FlowKey, double> expected;
        for (const PacketCase& packet : packet_cases()) {
            if (packet.verdict == Verdict::counted) {
                rig.feed(packet.frame);
                expected[grouping.apply(packet.key)] += packet.ip_bytes;
            }
        }
        std::map<FlowKey, double> counted;
        for (const Elephant& group : rig.finish().elephants) {
            EXPECT_TRUE(counted.emplace(group.key, group.bytes.est).second) << text;
        }
        EXPECT_EQ(counted, expected) << text;
    }
}

TEST(Layout, StaysWithinTheBudgetOnAnyNumberOfCpus) {
    for (const unsigned cpus : {1, 2, 6, 64, 256}) {
        for (const uint64_t memory : {4 << 20, 16 << 20, 160 << 20}) {
            const Layout plan =
                make_layout({.memory = memory, .packet_samples_one_in = 10},
                            {.cpus = cpus, .sources = 8, .overhead_bytes = 1 << 16});
            const uint64_t daemons = plan.slots() * slot_state_bytes + 2 * plan.eviction_counters;
            const uint64_t used = plan.state_bytes + plan.ring_bytes + daemons + (1 << 16);
            EXPECT_LE(used, memory);
            EXPECT_GT(used, memory - 4096);
        }
    }
    EXPECT_THROW(make_layout({.memory = 64 << 10}, {.cpus = 512}), UsageError);
}

}  // namespace tusk::testing
