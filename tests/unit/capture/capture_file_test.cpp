#include "source/capture/capture_file.h"

#include <gmock/gmock.h>

#include "tests/support/captures.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

struct Seen {
    Bytes data;
    size_t wire_length = 0;
    uint16_t protocol = 0;
    Duration time{};

    bool operator==(const Seen&) const = default;
};

struct Outcome {
    std::vector<Seen> frames;
    SkippedPackets skipped;
    std::string error;
    bool is_cut = false;
};

Outcome read_all(const Bytes& file, size_t chunk = SIZE_MAX) {
    Outcome outcome;
    try {
        CaptureFile capture(stream_of(file, chunk));
        while (capture.advance()) {
            const Frame& frame = capture.frame();
            outcome.frames.push_back({Bytes(frame.data.begin(), frame.data.end()),
                                      frame.wire_length, frame.protocol,
                                      frame.time.time_since_epoch()});
        }
        outcome.skipped = capture.skipped();
    } catch (const Error& error) {
        outcome.error = error.what();
        outcome.is_cut = dynamic_cast<const CutShort*>(&error) != nullptr;
    }
    return outcome;
}

std::vector<Seen> frames_of(const Bytes& file, size_t chunk = SIZE_MAX) {
    const Outcome outcome = read_all(file, chunk);
    EXPECT_EQ(outcome.error, "");
    return outcome.frames;
}

const CaptureBuilder le;
const CaptureBuilder be{true};
const Layer v4 = ipv4("192.0.2.1", "192.0.2.2", udp(1, 2, 5));
const Layer v6 = ipv6("2001:db8::1", "2001:db8::2", tcp(3, 4));
const Bytes eth = ethernet(v4);

Seen whole(const Layer& layer, Duration time = {}) {
    return {layer.bytes, layer.bytes.size(), layer.type, time};
}

Seen eth_at(Duration time) {
    return whole({Frame::ethernet, eth}, time);
}

Seen only_frame(uint32_t link_type, const Bytes& data) {
    return frames_of(le.pcap_header(link_type) + le.pcap_record(0, 0, data)).at(0);
}

Bytes many_records(size_t count) {
    Bytes file = le.pcap_header(1);
    for (uint32_t i = 0; i < count; ++i) {
        file =
            std::move(file) + le.pcap_record(i, i, eth + Bytes(i % 700, static_cast<uint8_t>(i)));
    }
    return file;
}

TEST(Pcap, ReadsBothByteOrdersAndResolutions) {
    for (const CaptureBuilder& b : {le, be}) {
        EXPECT_THAT(frames_of(b.pcap_header(1) + b.pcap_record(7, 9, eth)),
                    ElementsAre(eth_at(7s + 9us)));
        EXPECT_THAT(frames_of(b.pcap_header(1, b.nanoseconds) + b.pcap_record(0xf0000000, 9, eth)),
                    ElementsAre(eth_at(0xf0000000s + 9ns)));
    }
}

TEST(Pcap, ReadsTheModifiedFormatAndIgnoresChecksumBits) {
    Bytes record = le.pcap_record(1, 0, eth);
    record.insert(record.begin() + 16, 8, 0xee);
    EXPECT_THAT(frames_of(le.pcap_header(0x24000001, 0xa1b2cd34) + record),
                ElementsAre(eth_at(1s)));
}

TEST(Pcap, KeepsTheOriginalLengthAndNoBytesBeyondIt) {
    const auto frames = frames_of(le.pcap_header(113) + le.pcap_record(0, 0, sll(v4), 1516) +
                                  le.pcap_record(0, 0, sll(v4) + Bytes(4), sll(v4).size()) +
                                  le.pcap_record(0, 0, sll(v4), 1));
    EXPECT_EQ(frames.at(0).wire_length, 1500);
    EXPECT_EQ(frames.at(1), whole(v4));
    EXPECT_EQ(frames.at(2), (Seen{{}, 1, Frame::ethernet}));
}

TEST(Pcap, TakesTheIpLengthOnlyWhereTheSnapLengthStandsForTheOriginal) {
    const Bytes snapped(eth.begin(), eth.begin() + 42);
    const auto last_length = [&](uint32_t snap_length, const Bytes& before) {
        Bytes header = le.pcap_header(1);
        std::ranges::copy(le.number(snap_length, 4), header.begin() + 16);
        return frames_of(header + before + le.pcap_record(0, 0, snapped)).back().wire_length;
    };
    EXPECT_EQ(last_length(42, {}), eth.size());
    EXPECT_EQ(last_length(43, {}), 42);
    EXPECT_EQ(last_length(42, le.pcap_record(0, 0, snapped, 99)), 42);
}

TEST(LinkTypes, FindWifiFramesThatAreLabelledEthernet) {
    const Bytes body = llc_snap(v4).bytes;
    const std::pair<uint16_t, size_t> headers[] = {
        {0x0801, 24}, {0x0803, 30}, {0x8842, 26}, {0x8881, 30}, {0x8883, 36}};
    for (const auto& [control, size] : headers) {
        EXPECT_EQ(only_frame(1, be16(control) + Bytes(size - 2, 2) + body),
                  whole({Frame::llc, body}));
    }
    for (const Bytes& frame : {be16(0x0801) + Bytes(10) + be16(0x0800) + Bytes(10) + body,
                               be16(0x0801) + Bytes(60), be16(0x8883) + Bytes(20)}) {
        EXPECT_EQ(only_frame(1, frame), whole({Frame::ethernet, frame}));
    }
}

TEST(Pcap, ReadsFilesThatWereConcatenated) {
    EXPECT_THAT(frames_of(le.pcap_header(1) + le.pcap_record(1, 0, eth) + le.pcap_header(1) +
                          be.pcap_header(101, be.nanoseconds) + be.pcap_record(2, 3, v6.bytes)),
                ElementsAre(eth_at(1s), whole(v6, 2s + 3ns)));
}

TEST(LinkTypes, AreStrippedToTheNetworkHeader) {
    for (const Layer& ip : {v4, v6}) {
        for (const uint32_t raw : {12, 14, 101, 228, 229}) {
            EXPECT_EQ(only_frame(raw, ip.bytes), whole(ip));
        }
        EXPECT_EQ(only_frame(113, sll(ip)), whole(ip));
        EXPECT_EQ(only_frame(276, sll2(ip)), whole(ip));
    }
    for (const CaptureBuilder& b : {le, be}) {
        for (const uint32_t loopback : {0, 108}) {
            EXPECT_EQ(only_frame(loopback, b.number(2, 4) + v4.bytes), whole(v4));
            for (const int family : {10, 23, 24, 28, 30}) {
                EXPECT_EQ(only_frame(loopback, b.number(family, 4) + v6.bytes), whole(v6));
            }
        }
    }
}

TEST(LinkTypes, TellWhatIsNotIpFromWhatIsTooShort) {
    EXPECT_EQ(only_frame(113, sll({4, v4.bytes})).protocol, Frame::llc);
    EXPECT_EQ(only_frame(113, sll({1, eth})).protocol, 0xffff) << "Novell's 802.3 is not Ethernet";
    EXPECT_EQ(only_frame(113, sll({4, v4.bytes}, 824)).protocol, 0xffff) << "a netlink family";
    EXPECT_EQ(only_frame(0, le.number(7, 4) + v4.bytes).protocol, 0xffff);
    for (const uint32_t link_type : {0, 113, 276}) {
        EXPECT_EQ(only_frame(link_type, Bytes(3)), (Seen{{}, 3, Frame::ethernet}));
    }
}

TEST(Pcapng, KeepsSectionsAndInterfacesApart) {
    const Bytes first = le.section() + le.interface(1) +
                        le.interface(276, le.option(2, {'a', 'n', 'y'}) + le.option(9, {9})) +
                        le.enhanced_packet(1, 5, sll2(v6)) + le.block(0xbad, Bytes(9)) +
                        le.enhanced_packet(0, 6, eth);
    const Bytes second =
        be.section() + be.interface(101, be.option(14, be.number(100, 8)) + be.option(9, {0x8a})) +
        be.enhanced_packet(0, 1024 + 512, v4.bytes);
    EXPECT_THAT(frames_of(first + second),
                ElementsAre(whole(v6, 5ns), eth_at(6us), whole(v4, 101500ms)));
    EXPECT_THAT(read_all(first + second + be.enhanced_packet(1, 0, eth)).error,
                HasSubstr("interface 1"));
}

TEST(Pcapng, ConvertsEveryClockWithoutOverflow) {
    const auto time_of = [](const Bytes& options, uint64_t ticks) {
        return frames_of(le.section() + le.interface(1, options) +
                         le.enhanced_packet(0, ticks, eth))
            .at(0)
            .time;
    };
    EXPECT_EQ(time_of(le.option(9, {12}), 5'000'000'001'999), 5s + 1ns);
    EXPECT_EQ(time_of(le.option(9, {0x80 | 32}), 1'700'000'000ULL << 32 | 1U << 30),
              1'700'000'000s + 250ms);
    EXPECT_EQ(time_of(le.option(14, le.number(-2, 8)), 3'000'000), 1s);
    EXPECT_EQ(time_of(le.option(14, le.number(-9, 8)), 0), 0s);
    EXPECT_EQ(time_of(le.option(9, {0}), UINT64_MAX), 0xffffffffs);
}

TEST(Pcapng, ReadsSimpleAndObsoletePacketBlocks) {
    const Bytes size = be32(eth.size());
    const Bytes obsolete = be.block(2, be16(0) + be16(77) + be32(0) + be32(8) + size + size + eth);
    const Bytes snapped(eth.begin(), eth.begin() + 42);
    EXPECT_THAT(
        frames_of(be.section() + be.interface(1) + obsolete + be.simple_packet(eth, eth.size()) +
                  le.section() + le.interface(1, {}, 42) + le.simple_packet(snapped, 999)),
        ElementsAre(eth_at(8us), eth_at(8us), Seen{snapped, 999, Frame::ethernet, 8us}));
}

TEST(Pcapng, SkipsUnknownLinksUnlessNothingElseIsThere) {
    const Bytes start =
        le.section() + le.interface(127) + le.interface(1) + le.enhanced_packet(0, 0, eth);
    const Outcome mixed = read_all(start + le.enhanced_packet(1, 0, eth));
    EXPECT_EQ(mixed.frames.size(), 1);
    EXPECT_EQ(mixed.skipped, (SkippedPackets{{127, 1}}));
    EXPECT_THAT(read_all(start).error, HasSubstr("link type 127 (802.11 radiotap)"));
    EXPECT_THAT(read_all(le.section() + le.interface(147)).error, HasSubstr("link type 147"));
    EXPECT_EQ(read_all(le.section() + le.interface(1)).error, "");
}

TEST(Compression, GivesTheSameFramesInReadsOfAnySize) {
    const Bytes plain = many_records(1000);
    const Bytes front(plain.begin(), plain.begin() + 1001);
    const Bytes back(plain.begin() + 1001, plain.end());
    const Bytes skippable = le.number(0x184d2a50, 4) + le.number(4, 4) + Bytes(4);
    const auto expected = frames_of(plain);
    ASSERT_EQ(expected.size(), 1000);
    for (const Bytes& file : {plain, gzip(plain), gzip(front) + gzip({}) + gzip(back) + Bytes(512),
                              zstd(plain), skippable + zstd(front) + zstd(back)}) {
        for (const size_t chunk : {size_t{1}, size_t{4099}, SIZE_MAX}) {
            EXPECT_TRUE(frames_of(file, chunk) == expected);
        }
    }
}

TEST(Compression, IsUndoneUpToFourTimes) {
    const Bytes packed = gzip(zstd(gzip(gzip(many_records(5)))));
    EXPECT_EQ(frames_of(packed).size(), 5);
    EXPECT_THAT(read_all(zstd(packed)).error, HasSubstr("limit of 4 layers"));
}

TEST(Compression, ACutAnywhereIsNoticedAndABadChecksumToo) {
    const Bytes plain = many_records(5);
    for (const Bytes& file : {gzip(plain), zstd(plain)}) {
        for (size_t size = 4; size < file.size(); ++size) {
            EXPECT_TRUE(read_all(Bytes(file.data(), file.data() + size)).is_cut) << size;
        }
    }
    Bytes damaged = gzip(plain);
    damaged[damaged.size() - 6] ^= 1;
    const Outcome outcome = read_all(damaged);
    EXPECT_EQ(outcome.frames.size(), 5);
    EXPECT_THAT(outcome.error, HasSubstr("cannot unpack the gzip data"));
}

TEST(CutCapture, GivesEveryWholeRecordAndTheOffsetOfTheNext) {
    const std::pair<Bytes, Bytes> formats[] = {
        {le.pcap_header(1), le.pcap_record(0, 0, eth)},
        {be.section() + be.interface(1), be.enhanced_packet(0, 0, eth)}};
    for (const auto& [header, record] : formats) {
        const Bytes file = header + record + record + record;
        for (size_t size = header.size(); size <= file.size(); ++size) {
            const Outcome outcome = read_all(Bytes(file.data(), file.data() + size));
            const size_t records = (size - header.size()) / record.size();
            const size_t offset = header.size() + records * record.size();
            EXPECT_EQ(outcome.frames.size(), records);
            EXPECT_EQ(outcome.is_cut, size != offset);
            EXPECT_EQ(outcome.error.ends_with("offset " + std::to_string(offset)), size != offset);
        }
    }
}

TEST(Limits, AdmitTheLargestRecordAndRefuseLargerOnesUnread) {
    const Bytes header = le.pcap_header(1);
    EXPECT_EQ(frames_of(header + le.pcap_record(0, 0, Bytes(max_record_size - 16))).size(), 1);
    const Bytes too_large = le.number(max_record_size + 4, 4);
    for (const Bytes& file : {header + Bytes(8) + too_large + too_large,
                              le.section() + le.number(6, 4) + too_large + Bytes(4)}) {
        EXPECT_THAT(read_all(file).error, HasSubstr("the limit is 16 MiB"));
    }
    Bytes crowded = le.section();
    const Bytes interface = le.interface(1);
    for (int i = 0; i <= 65536; ++i) {
        crowded = std::move(crowded) + interface;
    }
    EXPECT_THAT(read_all(crowded).error, HasSubstr("limit of 65536 interfaces"));
}

TEST(BadInput, IsNamed) {
    const Bytes start = le.section() + le.interface(1);
    const std::pair<Bytes, const char*> cases[] = {
        {{}, "is empty"},
        {{'h', 'i'}, "not a pcap or pcapng"},
        {gzip(Bytes(99, 'x')), "not a pcap or pcapng"},
        {{0xfd, '7', 'z', 'X', 'Z', 0}, "xzcat"},
        {{0x0c, 0xa5, 2, 0, 0, 0}, "an nfdump file"},
        {le.number(65536, 4) + Bytes(68) + Bytes{2, 0, 2, 0xc0}, "etl2pcap"},
        {be32(0x000a0040) + Bytes(12) + be32(0x00020030), "an IPFIX file"},
        {Bytes(600), "if Wireshark opens it"},
        {le.number(le.microseconds, 2), "within its file header"},
        {le.number(le.microseconds, 4), "within its file header"},
        {le.number(le.microseconds, 4) + Bytes(20, 1), "pcap version 257"},
        {le.pcap_header(105), "link type 105 (802.11) is not supported"},
        {le.block(0x0a0d0d0a, Bytes(16)), "no byte-order mark"},
        {start + le.number(6, 4) + Bytes(8), "impossible length 0 at offset 48"},
        {start + le.number(6, 4) + le.number(12, 4) + Bytes(4), "two ends"},
        {start + le.block(6, Bytes(12) + le.number(UINT32_MAX, 4) + Bytes(8)), "too short"},
        {le.section() + le.interface(1, le.number(9, 2) + le.number(99, 2)), "too short"},
        {le.section() + le.interface(1, le.option(9, {20})), "too fine"},
        {le.section() + le.simple_packet(eth, 60), "interface 0"},
    };
    for (const auto& [file, cause] : cases) {
        const Outcome outcome = read_all(file);
        EXPECT_THAT(outcome.error, HasSubstr(cause));
        EXPECT_FALSE(outcome.is_cut) << cause;
    }
}

}  // namespace
}  // namespace tusk::testing
