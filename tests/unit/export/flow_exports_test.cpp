#include <gmock/gmock.h>

#include <future>

#include "base/error.h"
#include "sink/export/ipfix_sink.h"
#include "sink/export/sflow_sink.h"
#include "stats/merge/merge.h"
#include "tests/support/host_rig.h"
#include "tests/unit/export/collectors.h"

namespace tusk::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

enum ElementId : uint16_t {
    octets = 1,
    packets = 2,
    source_port = 7,
    source_prefix = 9,
    ingress_interface = 10,
    egress_interface = 14,
    sampling_interval = 34,
    ip_version = 60,
    flow_direction = 61,
    start_ms = 152,
    end_ms = 153,
};

// Decodes a session by the templates that it has been sent, and checks the sequence numbers.
struct IpfixReader {
    using Record = std::map<uint64_t, uint64_t>;

    void read(std::span<const uint8_t> message) {
        ASSERT_EQ(big_endian(message, 0, 2), 10U);
        ASSERT_EQ(big_endian(message, 2, 2), message.size());
        missed += big_endian(message, 8, 4) - (flows.size() + options.size() + missed);
        for (auto rest = message.subspan(16); !rest.empty();) {
            const uint64_t id = big_endian(rest, 0, 2);
            const uint64_t size = big_endian(rest, 2, 2);
            for (auto set = rest.subspan(4, size - 4); !set.empty();) {
                set = set.subspan(id < 256 ? read_template(set, id == 3) : read_record(set, id));
            }
            rest = rest.subspan(size);
        }
    }

    void read_all(const std::vector<Bytes>& messages) {
        for (const Bytes& message : messages) {
            read(message);
        }
    }

    // Up to the end of the stream, or to a message that it cuts short.
    void read_stream(const Descriptor& connection) {
        Bytes message(UINT16_MAX);
        while (::recv(connection.get(), message.data(), 4, MSG_WAITALL) == 4) {
            const auto size = static_cast<ssize_t>(big_endian(message, 2, 2));
            if (::recv(connection.get(), &message[4], size - 4, MSG_WAITALL) == size - 4) {
                read(std::span(message).first(size));
            }
        }
    }

    size_t read_template(std::span<const uint8_t> set, bool has_scope) {
        auto& fields = templates[big_endian(set, 0, 2)] = {};
        size_t offset = has_scope ? 6 : 4;
        for (; fields.size() < big_endian(set, 2, 2); offset += 4) {
            fields.emplace_back(big_endian(set, offset, 2), big_endian(set, offset + 2, 2));
        }
        return offset;
    }

    size_t read_record(std::span<const uint8_t> set, uint64_t id) {
        Record record;
        size_t offset = 0;
        for (const auto& [element, size] : templates.at(id)) {
            record[element] = big_endian(set, offset, size);
            sizes[element] = size;
            offset += size;
        }
        (record.contains(octets) ? flows : options).push_back(record);
        return offset;
    }

    std::map<uint64_t, std::vector<std::pair<uint64_t, uint64_t>>> templates;
    std::map<uint64_t, uint64_t> sizes;
    std::vector<Record> flows;
    std::vector<Record> options;
    uint64_t missed = 0;
};

Window window_of_flows(size_t count) {
    Window window = empty_window();
    for (size_t i = 0; i < count; ++i) {
        window.deltas.push_back({.key = numbered_flow(i, i % 3 == 2), .packets = 1, .bytes = 100});
    }
    return window;
}

TEST(Endpoint, TakesWhatPeopleType) {
    EXPECT_EQ(Endpoint::parse("collector:4739").host, "collector");
    EXPECT_EQ(Endpoint::parse("[2001:db8::1]:1").to_string(), "[2001:db8::1]:1");
    EXPECT_EQ(Endpoint::parse_listener("9100").to_string(), "127.0.0.1:9100");
    EXPECT_EQ(Endpoint::parse_listener(":9100").to_string(), "0.0.0.0:9100");
    for (const char* text : {"", "host", "4739", ":1", "host:", "host:0", "host:65536", "::1:4739",
                             "[::1]", "[]:1", "sctp://host:1", "a b:1"}) {
        EXPECT_THROW(Endpoint::parse(text), UsageError) << text;
    }
}

TEST(IpfixRecords, SamplesShareWhatWasNotCountedWithoutBias) {
    Window window = window_of_flows(3);
    window.deltas[0].packets = 1'000'000'000'000;
    window.deltas[1].weighted_packets = 1 + 10;
    window.deltas[2].weighted_packets = 1 + 30;
    window.sources[0].keyless_packets = 33;
    std::mt19937_64 random(1);
    constexpr int trials = 10'000;
    double smaller = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const auto records = ipfix_records(window, random);
        ASSERT_EQ(records.size(), 3U);
        ASSERT_EQ(records[0].packets, window.deltas[0].packets);
        ASSERT_EQ(records[1].packets + records[2].packets, 2 + 33U);
        smaller += static_cast<double>(records[1].packets);
    }
    EXPECT_NEAR(smaller / trials, 1 + 33 / 4.0, 0.02);
}

TEST(IpfixRecords, TrafficThatNoSampleStandsForHasAnEmptyKey) {
    Window window = window_of_flows(1);

    std::mt19937_64 random(1);
    EXPECT_EQ(ipfix_records(window, random).size(), 1U);
    window.sources[0].keyless_packets = 4;
    window.sources[0].keyless_bytes = 600;
    const IpfixRecord rest = ipfix_records(window, random).at(1);
    EXPECT_EQ(std::tuple(rest.packets, rest.bytes, rest.src_ipv4_length), std::tuple(4, 600, 0));
}

void expect_records_to_add_up(const std::vector<Window>& windows) {
    std::mt19937_64 random(1);
    Totals counted;
    Totals exported;
    for (const Window& window : windows) {
        counted += window.totals;
        for (const IpfixRecord& record : ipfix_records(window, random)) {
            exported += {.packets = record.packets, .bytes = record.bytes};
        }
    }
    EXPECT_GT(counted.untracked_packets, 0U);
    EXPECT_EQ(exported.packets, counted.packets);
    EXPECT_EQ(exported.bytes, counted.bytes);
}

// A flood that evicts many tables' worth of flows and a calm window, in turns. One delta of each
// comes a window after its totals, as it can live.
std::vector<Window> floods_and_calms(Method method) {
    HostRig rig({.method = method, .rate = 0.5, .memory = 256 << 10, .seed = 1, .deltas = true});
    std::vector<Window> windows;
    uint32_t flow = 1;
    for (const uint32_t flows : {30'000, 0, 30'000, 0}) {
        for (const uint32_t end = flow + flows; flow < end; ++flow) {
            rig.send(flow, 1 + flow % 3);
        }
        rig.send(0, 500);
        rig.wait(std::chrono::seconds(1));
        windows.push_back(rig.close());
    }
    windows.push_back(rig.finish());
    for (size_t i = 0; i + 1 < windows.size(); ++i) {
        windows[i + 1].deltas.push_back(windows[i].deltas.back());
        windows[i].deltas.pop_back();
    }
    return windows;
}

TEST(IpfixRecords, AddUpToTheTotalsOverARun) {
    for (const Method method : {Method::adaptive, Method::hold, Method::filter, Method::random}) {
        SCOPED_TRACE(name_of(method));
        expect_records_to_add_up(floods_and_calms(method));
    }
}

TEST(IpfixRecords, AddUpInWindowsThatWereJoinedAndCut) {
    const std::vector<Window> windows = floods_and_calms(Method::adaptive);
    Window joined = merge_windows(std::span(windows).first(3));
    keep_deltas(joined, 100);
    EXPECT_EQ(joined.deltas.size(), 100U);
    expect_records_to_add_up({joined, windows[3], windows[4]});
}

class Ipfix : public ExportTest {
protected:
    static constexpr Duration never = std::chrono::hours(1);
    LoopbackCollector udp{SOCK_DGRAM};
    LoopbackCollector tcp{SOCK_STREAM};
    IpfixReader reader;
};

TEST_F(Ipfix, SendsWeightedDeltasWithAbsoluteTimesAndARateOfOne) {
    IpfixSink sink({.collector = udp.endpoint()}, {});
    Window window = window_of_flows(2);
    window.deltas[0].packets = 3;
    window.deltas[0].weighted_packets = window.deltas[0].weighted_bytes = 1e6;
    window.sources[0].keyless_packets = (1ULL << 33) - 3;
    window.sources[0].keyless_bytes = (1ULL << 43) - 100;
    window.deltas[1].source = 1;
    window.deltas[1].key.src = *Address::parse("192.0.2.0/24");
    sink.write(window);
    reader.read_all(udp.datagrams());

    ASSERT_EQ(reader.flows.size(), 2U);
    using ::testing::IsSupersetOf;
    using Fields = IpfixReader::Record;
    EXPECT_THAT(reader.flows[0], IsSupersetOf(Fields{{packets, 1ULL << 33},
                                                     {octets, 1ULL << 43},
                                                     {start_ms, 1'767'261'600'250},
                                                     {end_ms, 1'767'261'605'250},
                                                     {sampling_interval, 1},
                                                     {ingress_interface, 7},
                                                     {flow_direction, 0},
                                                     {ip_version, 4}}));
    EXPECT_THAT(reader.flows[1], IsSupersetOf(Fields{{ingress_interface, 0},
                                                     {egress_interface, 7},
                                                     {flow_direction, 1},
                                                     {source_prefix, 24}}));
    EXPECT_EQ(reader.options.at(0).at(sampling_interval), 1U);
    EXPECT_EQ(reader.sizes[sampling_interval], 4U);
}

TEST_F(Ipfix, FillsDatagramsUpToTheLimit) {
    for (const ExportOptions& options : {ExportOptions(), ExportOptions{.datagram_size = 512}}) {
        IpfixSink({.collector = udp.endpoint()}, options).write(window_of_flows(200));
        const auto datagrams = udp.datagrams();
        const size_t largest = std::ranges::max(datagrams, {}, &Bytes::size).size();
        EXPECT_LE(largest, std::min<size_t>(options.datagram_size, 1232));
        EXPECT_GT(largest, options.datagram_size - 100);
        reader = {};
        reader.read_all(datagrams);
        EXPECT_EQ(reader.flows.size(), 200U);
        EXPECT_EQ(reader.missed, 0U);
    }
}

TEST_F(Ipfix, RepeatsTemplatesOnATimerEvenWhenIdle) {
    for (const auto& [interval, expected] : {std::pair(never, 1U), std::pair(Duration(0), 3U)}) {
        IpfixSink sink({.collector = udp.endpoint(), .template_interval = interval}, {});
        for (int i = 0; i < 3; ++i) {
            sink.write(empty_window());
        }
        reader = {};
        reader.read_all(udp.datagrams());
        EXPECT_EQ(reader.options.size(), expected);
    }
}

TEST_F(Ipfix, OutlivesARestartOverUdpOnOneSocket) {
    IpfixSink sink({.collector = udp.endpoint(), .template_interval = never}, {});
    sink.write(window_of_flows(5));
    udp.datagrams();
    udp.refuse_datagrams();
    for (int i = 0; i < 10; ++i) {
        sink.write(window_of_flows(50));
    }
    udp.take_datagrams();
    sink.write(window_of_flows(7));
    sink.write(window_of_flows(1));
    sink.finish();

    reader.read_all(udp.datagrams());
    EXPECT_EQ(reader.flows.size(), 8U);
    EXPECT_GT(reader.missed, 500U);
    EXPECT_EQ(udp.source_ports.size(), 1U);
    EXPECT_EQ(lost("ipfix", "records"), 500U);
    EXPECT_THAT(log, ElementsAre(HasSubstr("Connection refused"), HasSubstr("export resumed"),
                                 HasSubstr("500 records dropped in all")));
}

TEST_F(Ipfix, StartsASessionOnEachTcpConnection) {
    IpfixSink sink({.collector = tcp.endpoint(), .over_tcp = true}, {});
    sink.write(window_of_flows(30));
    EXPECT_EQ(lost("ipfix", "records"), 30U);
    tcp.listen();
    sink.write(window_of_flows(5));
    tcp.accept();  // and close
    sink.write(window_of_flows(400));
    sink.finish();

    reader.read_stream(tcp.accept());
    EXPECT_EQ(reader.flows.size(), 400U);
    EXPECT_EQ(reader.options.size(), 1U);
    EXPECT_EQ(reader.missed, 0U);
}

TEST_F(Ipfix, DropsWholeMessagesWhileATcpCollectorStalls) {
    tcp.listen();
    IpfixSink sink({.collector = tcp.endpoint(), .over_tcp = true},
                   {.timeout = std::chrono::milliseconds(500)});
    const Window window = window_of_flows(20'000);
    size_t offered = 0;
    for (; lost("ipfix", "records") == 0 && offered < 2'000'000; offered += 20'000) {
        sink.write(window);
    }
    EXPECT_THAT(log, ElementsAre(HasSubstr("does not keep up")));

    auto reading = std::async(std::launch::async, [&] { reader.read_stream(tcp.accept()); });
    Window marked = empty_window();
    marked.deltas.push_back({.key = numbered_flow(1), .packets = 77});
    for (uint64_t before = 0; before != lost("ipfix", "records"); ++offered) {
        before = lost("ipfix", "records");
        sink.write(marked);
    }
    const uint64_t lost_in_stall = lost("ipfix", "records");
    sink.finish();
    reading.get();
    EXPECT_EQ(reader.flows.size() + lost("ipfix", "records"), offered);
    if (lost("ipfix", "records") == lost_in_stall) {  // a busy machine may cut the stop short
        EXPECT_EQ(reader.flows.back().at(packets), 77U);
    }
}

TEST_F(Ipfix, LossOverTcpFailsTheReadingOfACapture) {
    IpfixSink sink({.collector = tcp.endpoint(), .over_tcp = true}, {.live = false});
    sink.write(window_of_flows(3));
    EXPECT_THROW(sink.finish(), Error);
}

class Sflow : public ExportTest {
protected:
    // The words of each sample that has arrived.
    std::vector<std::vector<uint64_t>> samples() {
        std::vector<std::vector<uint64_t>> all;
        for (const Bytes& datagram : collector.datagrams()) {
            EXPECT_LE(datagram.size(), 1232U);
            EXPECT_EQ(big_endian(datagram, 8, 4), 0x7f000001U);
            size_t offset = 28;
            for (uint64_t left = big_endian(datagram, 24, 4); left > 0; --left) {
                const size_t end = offset + 8 + big_endian(datagram, offset + 4, 4);
                for (all.emplace_back(); offset < end; offset += 4) {
                    all.back().push_back(big_endian(datagram, offset, 4));
                }
            }
            EXPECT_EQ(offset, datagram.size());
        }
        return all;
    }

    static PacketSample packet(size_t source, uint64_t pool, uint64_t lost) {
        return {.source = empty_window().sources.at(source).source,
                .one_in = 100,
                .frame_length = 1514,
                .has_ethernet = true,
                .pool = pool,
                .lost = lost,
                .header = {1, 2, 3, 4, 5}};
    }

    LoopbackCollector collector{SOCK_DGRAM};
    SflowSink sink{{.collector = collector.endpoint()}, {}};
};

TEST_F(Sflow, JoinsBothDirectionsIntoOnePoolThatGrowsEvenly) {
    PacketSample tunnelled = packet(1, 50, 1);
    tunnelled.has_ethernet = false;
    tunnelled.header = {0x60};
    sink.write_samples({.packets = {packet(0, 120, 2), tunnelled, packet(0, 200, 2)}});
    const auto got = samples();
    ASSERT_EQ(got.size(), 3U);
    // format, length; sequence, source, rate, pool, drops, in, out; one record
    EXPECT_THAT(got[0], ElementsAre(1, 64, 1, 7, 100, 83, 3, 7, 0, 1, 1, 24, 1, 1518, 4, 5,
                                    0x01020304, 0x05000000));
    EXPECT_THAT(got[1],
                ElementsAre(1, 60, 2, 7, 100, 166, 3, 0, 7, 1, 1, 20, 12, 1514, 0, 1, 0x60000000));
    EXPECT_EQ(got[2][5], 250U);
    EXPECT_EQ(lost("sflow", "samples"), 3U);
}

TEST_F(Sflow, PacksDatagramsAndGoesOnAfterARefusal) {
    SampleBatch batch{.packets = std::vector(40, packet(0, 1, 0))};
    batch.packets[3].header.resize(9000);
    collector.refuse_datagrams();
    sink.write_samples(batch);
    collector.take_datagrams();
    sink.write_samples(batch);
    const auto got = samples();
    ASSERT_EQ(got.size(), 40U);
    EXPECT_EQ(got.front()[2], 41U);  // the gap in the sequence tells the collector too
    EXPECT_EQ(lost("sflow", "samples"), 40U);
}

TEST_F(Sflow, SendsCountersOnceForEachInterfaceThatStillExists) {
    Window window = empty_window();
    window.sources[0].source.ifindex = window.sources[1].source.ifindex = 1;
    window.sources.push_back({.source = {.ifindex = INT32_MAX}});
    sink.write(window);
    const auto got = samples();
    ASSERT_EQ(got.size(), 1U);
    EXPECT_THAT(std::vector(got[0].begin(), got[0].begin() + 9),
                ElementsAre(2, 108, 1, 1, 1, 1, 88, 1, 24));
}

}  // namespace
}  // namespace tusk::testing
