#include "sink/export/ipfix_sink.h"

#include <gmock/gmock.h>

#include <future>
#include <map>

#include "base/error.h"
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
    source_prefix_ipv6 = 29,
    icmpv4_type_code = 32,
    sampling_interval = 34,
    ip_version = 60,
    flow_direction = 61,
    icmpv6_type_code = 139,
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

TEST_F(Ipfix, GivesAPrefixLengthOnlyToAPrefix) {
    for (const auto& [source, length] : {std::pair("192.0.2.1", 0U),
                                         {"192.0.2.0/31", 31U},
                                         {"2001:db8::1", 0U},
                                         {"2001:db8::/32", 32U}}) {
        Window window = empty_window();
        window.deltas = {{.key = {.src = *Address::parse(source)}, .packets = 1}};
        IpfixSink({.collector = udp.endpoint()}, {}).write(window);
        reader = {};
        reader.read_all(udp.datagrams());
        IpfixReader::Record& flow = reader.flows.at(0);
        EXPECT_EQ(flow.at(flow[ip_version] == 4 ? source_prefix : source_prefix_ipv6), length);
    }
}

TEST_F(Ipfix, GivesIcmpAloneATypeThatMeansNothing) {
    Window window = window_of_flows(60);
    for (size_t i = 0; i < window.deltas.size(); i += 2) {
        FlowKey& key = window.deltas[i].key;
        key = {key.src, key.dst, static_cast<uint8_t>(key.src.is_ipv6 ? 58 : 1)};
    }
    IpfixSink({.collector = udp.endpoint()}, {.datagram_size = 512}).write(window);
    const auto datagrams = udp.datagrams();
    reader.read_all(datagrams);
    std::map<std::pair<uint64_t, uint64_t>, int> types;
    for (IpfixReader::Record& flow : reader.flows) {
        ++types[{flow[icmpv4_type_code], flow[icmpv6_type_code]}];
    }
    EXPECT_EQ(types, (decltype(types){{{0, 0}, 30}, {{0xffff, 0}, 20}, {{0, 0xffff}, 10}}));
    EXPECT_LE(datagrams.size(), 12U);  // the kinds do not take turns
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

}  // namespace
}  // namespace tusk::testing
