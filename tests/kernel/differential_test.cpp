// The kernel's builds of the datapath against the table of cases, and against the host's build.
#include <gmock/gmock.h>

#include <map>
#include <random>

#include "filter/compile.h"
#include "tests/kernel/test_run.h"
#include "tests/support/case_check.h"
#include "tests/support/cpus.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
using namespace std::chrono_literals;
namespace {

class EveryProgram : public KernelTest, public ::testing::WithParamInterface<ProgramKind> {};

// BPF_PROG_TEST_RUN itself refuses a frame that is too short for its IP header, or that needs more
// than a page. The tests over veth send those.
bool can_test_run(const Bytes& frame) {
    const bool is_ipv6 = frame.size() >= 14 && frame[12] == 0x86;
    return frame.size() >= (is_ipv6 ? 54U : 34U) && frame.size() <= 3000;
}

std::vector<PacketCase> runnable_cases() {
    std::vector<PacketCase> cases = packet_cases();
    std::erase_if(cases, [](const PacketCase& packet) { return !can_test_run(packet.frame); });
    return cases;
}

struct Packet {
    Bytes frame;
    uint16_t segment_size = 0;
};

// Enough flows to crowd a small table, among damaged copies of the cases.
std::vector<Packet> mixed_packets(bool with_aggregates) {
    const std::vector<PacketCase> cases = runnable_cases();
    std::mt19937_64 random(1);
    std::vector<Packet> packets;
    for (const uint32_t flow : shuffled(pareto_sizes(700, 1.1, 1, 300), 1).order) {
        const bool is_aggregate = with_aggregates && random() % 8 == 0;
        packets.push_back({frame_of(key_of_flow(flow, flow % 3 == 0), 200),
                           static_cast<uint16_t>(is_aggregate ? 30 : 0)});
        if (random() % 4 == 0) {
            Bytes damaged = cases[random() % cases.size()].frame;
            damaged[14 + random() % std::min<size_t>(damaged.size() - 14, 80)] =
                static_cast<uint8_t>(random());
            packets.push_back({damaged});
        }
    }
    return packets;
}

void expect_equal_windows(const Window& kernel, const Window& host) {
    EXPECT_GT(host.totals.tracked_packets, 0U);
    EXPECT_EQ(kernel.totals, host.totals);
    EXPECT_EQ(kernel.size_distribution, host.size_distribution);
    ASSERT_EQ(kernel.elephants.size(), host.elephants.size());
    for (size_t i = 0; i < host.elephants.size(); ++i) {
        EXPECT_EQ(kernel.elephants[i].key, host.elephants[i].key);
        EXPECT_EQ(kernel.elephants[i].bytes, host.elephants[i].bytes);
    }
}

}  // namespace

TEST_P(EveryProgram, ReadsEveryCase) {
    const std::vector<PacketCase> cases = runnable_cases();
    for (const bool inner : {false, true}) {
        TestRun run(listing_every_flow({.memory = 1 << 20, .inner = inner}), GetParam());
        for (const PacketCase& packet : cases) {
            run.feed(packet.frame);
        }
        EXPECT_THAT(mismatches(cases, inner, run.meter.finish({})), ::testing::IsEmpty());
    }
}

TEST_P(EveryProgram, EqualsTheHostBuildOnTheSamePacketsAndSeed) {
    const PinnedToCpu pinned(0);
    const std::vector<Packet> packets = mixed_packets(GetParam() == ProgramKind::tc_ethernet);
    const MeterConfig configs[] = {
        {.method = Method::adaptive},
        {.method = Method::exact, .inner = true},
        {.method = Method::hold, .rate = 0.05, .filter = compile_filter("udp and not port 32770")},
        {.method = Method::filter, .grouping = Grouping::parse("pair/30,120")},
        {.method = Method::random, .rate = 0.3},
        {.method = Method::periodic, .rate = 0.3},
    };
    for (MeterConfig config : configs) {
        SCOPED_TRACE(name_of(config.method));
        config.memory = (64 << 10) + 4096 * std::thread::hardware_concurrency();
        config.seed = 7;
        config.top = 0;
        config.elephant_packets = 5;
        TestRun kernel(config, GetParam());
        HostRig host(config, kernel.datapath.state().layout());
        for (const Packet& packet : packets) {
            kernel.feed(packet.frame, packet.segment_size);
            host.feed(packet.frame, packet.segment_size);
            if (kernel.meter.is_crowded()) {
                kernel.meter.tend({});
                kernel.datapath.await_grace();
                kernel.meter.tend({});
            }
        }
        expect_equal_windows(kernel.meter.finish({}), host.finish());
    }
}

// The fast path asks the filter only about flows that are not in the table.
TEST_P(EveryProgram, FiltersBeforeAndAfterAFlowIsAdmitted) {
    TestRun run(listing_every_flow({.memory = 1 << 20,
                                    .filter = compile_filter("src portrange 32768-32777 and not "
                                                             "src host fd00::")}),
                GetParam());
    std::map<FlowKey, double> accepted;
    uint64_t rejected = 0;
    for (int round = 0; round < 3; ++round) {
        for (uint32_t flow = 0; flow < 512; ++flow) {
            const FlowKey key = key_of_flow(flow, flow % 2 == 0);
            run.feed(frame_of(key, 200));
            if (key.sport <= 32777 && key.src != Address::parse("fd00::")) {
                ++accepted[key];
            } else {
                ++rejected;
            }
        }
    }
    const Window window = run.meter.finish({});
    std::map<FlowKey, double> counted;
    for (const Elephant& flow : window.elephants) {
        counted[flow.key] = flow.packets.est;
    }
    EXPECT_EQ(accepted.size(), 15U);
    EXPECT_EQ(counted, accepted);
    EXPECT_EQ(window.totals.filtered, rejected);
}

INSTANTIATE_TEST_SUITE_P(Kernel, EveryProgram,
                         ::testing::Values(ProgramKind::xdp_frags, ProgramKind::tc_ethernet),
                         [](const auto& kind) { return kind.index == 0 ? "xdp" : "tc"; });

using Aggregates = KernelTest;

TEST_F(Aggregates, CountAsTheKernelSaysOrElseByTheirSize) {
    TestRun run({}, ProgramKind::tc_ethernet);
    const Bytes frame = ethernet(ipv4("192.0.2.1", "192.0.2.2", tcp(1, 2, 2500)));
    for (const uint32_t segments : {3, 0}) {
        run.feed(frame, 1000, segments);
        const Totals totals = run.meter.close_window({}).totals;
        EXPECT_EQ(totals.packets, 3U);
        EXPECT_EQ(totals.bytes, 2500U + 3 * 40);
    }
}

}  // namespace tusk::testing
