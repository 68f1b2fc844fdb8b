#include "meter/sampled_frame.h"

#include <gtest/gtest.h>
#include <netinet/in.h>

#include <map>

#include "meter/tap_reader.h"
#include "tests/support/cases.h"
#include "tests/support/host_rig.h"
#include "tests/support/tunnels.h"

namespace tusk::testing {
namespace {

constexpr uint8_t tcp_ack_push_fin = tcp_ack | 0x08 | tcp_fin;

Layer over_ipv4(const Layer& inner) {
    return ipv4("192.0.2.1", "192.0.2.2", inner);
}

Layer over_ipv6(const Layer& inner) {
    return ipv6("2001:db8::1", "2001:db8::2", inner);
}

Bytes start_of_frame(Bytes frame, size_t most = TUSK_SAMPLE_HEADER_BYTES) {
    frame.resize(std::min<size_t>(frame.size(), most));
    return frame;
}

// The datapath and the reader of its taps.
struct Sampler {
    explicit Sampler(uint32_t one_in = 1)
        : config{.memory = 4 << 20, .seed = 1, .packet_samples_one_in = one_in} {}

    std::vector<PacketSample> sample(const Frame& frame) {
        rig.feed(frame);
        reader.drain({});
        return reader.take().packets;
    }

    MeterConfig config;
    HostRig rig{config};
    TapReader reader{config, rig.datapath, rig.meter.sources()};
};

// Wraps a transport header and its payload in all the others.
using Wrapping = Layer (*)(const Layer&);

const std::map<std::string, Wrapping> wrappings = {
    {"ipv4", over_ipv4},
    {"ipv6", over_ipv6},
    {"options",
     [](const Layer& in) { return ipv4("10.0.0.1", "10.0.0.2", in, {.option_words = 3}); }},
    {"extension", [](const Layer& in) { return over_ipv6(ipv6_extension(60, in)); }},
    {"tags", [](const Layer& in) { return vlan(5, vlan(6, mpls({7}, over_ipv4(in)))); }},
    {"vxlan", [](const Layer& in) { return over_ipv4(vxlan(1, 42, over_ipv4(in))); }},
    {"vxlan6", [](const Layer& in) { return over_ipv6(vxlan(1, 42, over_ipv6(in))); }},
    {"a header that the sample ends in",
     [](const Layer& in) { return over_ipv6(geneve(1, 42, bridged(over_ipv6(in)), 6)); }},
    {"gre", [](const Layer& in) { return over_ipv4(gre(over_ipv6(in), {.key = 9})); }},
    {"nested",
     [](const Layer& in) { return over_ipv4(nested(over_ipv4(vxlan(1, 42, over_ipv4(in))))); }},
};

void expect_segments(const std::vector<PacketSample>& samples, size_t full_segments,
                     const Bytes& full, const Bytes& last, size_t most = TUSK_SAMPLE_HEADER_BYTES) {
    ASSERT_EQ(samples.size(), full_segments + 1);
    for (size_t i = 0; i < samples.size(); ++i) {
        const Bytes& wire = i < full_segments ? full : last;
        ASSERT_EQ(samples[i].frame_length, wire.size()) << i;
        ASSERT_EQ(samples[i].header, start_of_frame(wire, most)) << i;
        ASSERT_FALSE(samples[i].ip.has_value());
    }
}

TEST(SampledFrame, ShowsAnAggregatesSegmentsAsTheyAreOnTheWire) {
    for (const auto& [name, wrap] : wrappings) {
        SCOPED_TRACE(name);
        for (const size_t rest : {1, 700, 1300}) {
            const Bytes stream = ethernet(wrap(tcp(1, 2, 44 * 1300 + rest, tcp_ack_push_fin)));
            expect_segments(Sampler().sample({.data = stream, .segment_size = 1300}), 44,
                            ethernet(wrap(tcp(1, 2, 1300))),
                            ethernet(wrap(tcp(1, 2, rest, tcp_ack_push_fin))));
            const Bytes datagrams = ethernet(wrap(udp(1, 2, 1300 + rest)));
            expect_segments(Sampler().sample({.data = datagrams, .segment_size = 1300}), 1,
                            ethernet(wrap(udp(1, 2, 1300))), ethernet(wrap(udp(1, 2, rest))));
        }
    }
}

Layer without_length(Layer ip) {
    std::fill_n(ip.bytes.begin() + (ip.type == ETHER_IPV4 ? 2 : 4), 2, 0);
    return ip;
}

TEST(SampledFrame, GivesBigTcpItsLengthsAndNoJumboHeader) {
    const Layer big = tcp(1, 2, 20 * 8900 + 5);
    const std::pair<Layer, Wrapping> cases[] = {
        {without_length(over_ipv4(big)), over_ipv4},
        {without_length(over_ipv6(big)), over_ipv6},
        {without_length(over_ipv4(vxlan(1, 42, without_length(over_ipv4(big))))),
         wrappings.at("vxlan")}};
    for (const auto& [aggregate, wrap] : cases) {
        expect_segments(Sampler().sample({.data = ethernet(aggregate), .segment_size = 8900}), 20,
                        ethernet(wrap(tcp(1, 2, 8900))), ethernet(wrap(tcp(1, 2, 5))));
    }
    const Bytes jumbogram = ethernet(without_length(over_ipv6(ipv6_extension(0, big))));
    expect_segments(Sampler().sample({.data = jumbogram, .segment_size = 8900}), 20,
                    ethernet(over_ipv6(tcp(1, 2, 8900))), ethernet(over_ipv6(tcp(1, 2, 5))),
                    TUSK_SAMPLE_HEADER_BYTES - 8);
}

TEST(SampledFrame, CutsToTheMtuWhereTheHookIsNotToldOfAggregates) {
    Sampler sampler;
    sampler.rig.meter.update_source(sampler.rig.source, {.hook = "xdp-generic", .mtu = 1500});
    expect_segments(sampler.sample({.data = ethernet(over_ipv4(tcp(1, 2, 3000)))}), 2,
                    ethernet(over_ipv4(tcp(1, 2, 1460))), ethernet(over_ipv4(tcp(1, 2, 80))));
    const Layer jumbogram = without_length(over_ipv6(ipv6_extension(0, tcp(1, 2, 100 * 1440))));
    const Bytes segment = ethernet(over_ipv6(tcp(1, 2, 1440)));
    expect_segments(sampler.sample({.data = ethernet(jumbogram)}), 99, segment, segment,
                    TUSK_SAMPLE_HEADER_BYTES - 8);
}

TEST(SampledFrame, StatesTheLengthOfACapturedPacketThatHasNone) {
    for (const Wrapping wrap : {over_ipv4, over_ipv6}) {
        const Layer packet = wrap(tcp(1, 2, 9000));
        expect_segments(Sampler().sample({.data = ethernet(without_length(packet))}), 0, {},
                        ethernet(packet));
        const Layer huge = without_length(wrap(tcp(1, 2, 100'000)));
        EXPECT_EQ(Sampler().sample({.data = ethernet(huge)}).at(0).ip.value_or(SampledIp()).bytes,
                  huge.bytes.size());
    }
}

TEST(SampledFrame, GivesTheMeanToSegmentsOfUnknownSizes) {
    const Bytes aggregate = ethernet(over_ipv4(tcp(1, 2, 3000)));
    tusk_packet_sample record{.frame_length = 3054,
                              .bytes = 3000 + 5 * 40,
                              .segment_size = 1000,
                              .segments = 5,
                              .protocol = Frame::ethernet,
                              .network = 14,
                              .header_length = sizeof record.header};
    std::copy_n(aggregate.begin(), sizeof record.header, record.header);
    for (const auto segment : {SampledFrame::Segment::full, SampledFrame::Segment::last}) {
        PacketSample sample;
        SampledFrame(record).describe(segment, sample);
        EXPECT_EQ(sample.header, start_of_frame(ethernet(over_ipv4(tcp(1, 2, 600)))));
    }
}

TEST(SampledFrame, SamplesTheShortSegmentAsOftenAsAnyOther) {
    Sampler sampler(10);
    const Bytes aggregate = ethernet(over_ipv4(tcp(1, 2, 2001)));
    std::map<uint32_t, double> lengths;
    for (int i = 0; i < 10'000; ++i) {
        for (const PacketSample& sample :
             sampler.sample({.data = aggregate, .segment_size = 1000})) {
            ++lengths[sample.frame_length];
        }
    }
    EXPECT_NEAR(lengths[1054], 2000, 130);  // three standard deviations
    EXPECT_NEAR(lengths[55], 1000, 90);
    EXPECT_EQ(lengths.size(), 2U);
}

TEST(SampledFrame, ChangesNoPacketThatStatesItsLength) {
    Sampler sampler;
    size_t unchanged = 0;
    for (const PacketCase& packet : packet_cases()) {
        for (const PacketSample& sample : sampler.sample({.data = packet.frame})) {
            EXPECT_EQ(sample.frame_length, packet.frame.size()) << packet.name;
            const bool is_same = sample.header == start_of_frame(packet.frame);
            EXPECT_TRUE(is_same || packet.name.find("length") != std::string::npos) << packet.name;
            unchanged += is_same ? 1 : 0;
        }
    }
    EXPECT_GT(unchanged, 30U);
}

TEST(SampledFrame, KnowsWhereThePayloadStarts) {
    const auto payload_at = [](const Layer& packet) {
        const PacketSample sample = Sampler().sample({.data = ethernet(packet)}).at(0);
        return std::min(sample.payload_at, sample.header.size());
    };
    for (const auto& [name, wrap] : wrappings) {
        for (const auto& [full, empty] : {std::pair(tcp(1, 2, 500), tcp(1, 2)),
                                          {udp(1, 2, 500), udp(1, 2)},
                                          {opaque(IPPROTO_ICMP, 500), opaque(IPPROTO_ICMP, 8)},
                                          {opaque(IPPROTO_ESP, 500), opaque(IPPROTO_ESP, 0)}}) {
            EXPECT_EQ(payload_at(wrap(full)), start_of_frame(ethernet(wrap(empty))).size()) << name;
        }
    }
    EXPECT_EQ(payload_at(ipv4("10.0.0.1", "10.0.0.2", udp(1, 2, 500), {.fragment = 100})), 34U);
    EXPECT_EQ(payload_at(over_ipv4(udp(1, vxlan_port, Bytes(500, 'x')))), 42U);
}

TEST(SampledFrame, DecodesAPacketOfALinkWithoutEthernet) {
    Layer packet = over_ipv6(tcp(1, 2, 500));
    packet.bytes[0] = 0x6b;
    packet.bytes[1] = 0x80;
    const PacketSample sample =
        Sampler().sample({.data = packet.bytes, .protocol = packet.type}).at(0);
    EXPECT_FALSE(sample.has_ethernet);
    EXPECT_EQ(sample.header, start_of_frame(packet.bytes));
    const SampledIp ip = sample.ip.value_or(SampledIp());
    EXPECT_EQ(ip.key, (FlowKey{*Address::parse("2001:db8::1"), *Address::parse("2001:db8::2"),
                               IPPROTO_TCP, 1, 2}));
    EXPECT_EQ(std::tuple(ip.bytes, ip.traffic_class, ip.tcp_flags), std::tuple(560, 0xb8, tcp_ack));
}

TEST(SampledFrame, PutsEthernetInFrontOfAnyOtherLinkHeader) {
    const Layer ip = over_ipv4(udp(1, 2, 500));
    for (const Layer& packet :
         {vlan(5, ip), vlan(5, vlan(6, ip), 0x88a8), mpls({7}, ip), pppoe(ip), llc_snap(ip)}) {
        const uint16_t protocol = packet.type <= ETHER_MAX_LENGTH ? Frame::llc : packet.type;
        const PacketSample sample =
            Sampler().sample({.data = packet.bytes, .protocol = protocol}).at(0);
        const Bytes frame = Bytes(12) + be16(packet.type) + packet.bytes;
        EXPECT_TRUE(sample.has_ethernet);
        EXPECT_EQ(sample.header, start_of_frame(frame));
        EXPECT_EQ(sample.frame_length, frame.size());
        EXPECT_EQ(sample.payload_at, frame.size() - 500);
        EXPECT_EQ(sample.ip.value_or(SampledIp()).bytes, ip.bytes.size());
    }
}

}  // namespace
}  // namespace tusk::testing
