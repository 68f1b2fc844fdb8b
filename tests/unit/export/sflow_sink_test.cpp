#include "sink/export/sflow_sink.h"

#include <gmock/gmock.h>

#include "tests/unit/export/collectors.h"

namespace tusk::testing {
namespace {

using ::testing::ElementsAre;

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
