#include "meter/tap_reader.h"
#include "source/datapath/host_datapath.h"
#include "tests/kernel/test_run.h"
#include "tests/support/cases.h"
#include "tests/support/trajectories.h"

namespace tusk::testing {
namespace {

using Trajectories = KernelTest;

// All but the time.
using Sighted = std::tuple<uint64_t, uint32_t, uint8_t, std::optional<FlowKey>>;

std::vector<Sighted> sighted_by(TapReader& reader) {
    reader.drain({});
    std::vector<Sighted> all;
    for (const Observation& seen : reader.take().observations) {
        all.emplace_back(seen.label, seen.bytes, seen.ttl, seen.key);
    }
    return all;
}

// One kernel program and the host build, with the same settings.
class BothSamplers {
public:
    BothSamplers(const MeterConfig& config, ProgramKind kind)
        : kernel(config, kind),
          kernel_reader(config, kernel.datapath, kernel.meter.sources()),
          host_(config, 1),
          host_sources_(host_.state()),
          host_reader_(config, host_, host_sources_) {
        host_sources_.open({});
    }

    // The kernel gets `frame`, and the host what it is on the wire. Returns how many were sampled.
    size_t expect_alike(const Bytes& frame, const std::vector<Bytes>& wire, uint16_t size = 0) {
        kernel.feed(frame, size);
        for (const Bytes& segment : wire) {
            host_.feed(0, {.data = segment});
        }
        const std::vector<Sighted> expected = sighted_by(host_reader_);
        EXPECT_EQ(sighted_by(kernel_reader), expected);
        return expected.size();
    }

    TestRun kernel;
    TapReader kernel_reader;

private:
    HostDatapath host_;
    Sources host_sources_;
    TapReader host_reader_;
};

size_t compare_cases(BothSamplers& both) {
    size_t sampled = 0;
    for (const PacketCase& each : packet_cases()) {
        // BPF_PROG_TEST_RUN refuses frames that are too short for an IP header, or over a page.
        if (each.verdict == Verdict::counted && each.frame.size() < 3000) {
            SCOPED_TRACE(each.name);
            sampled += both.expect_alike(each.frame, {each.frame});
        }
    }
    return sampled;
}

}  // namespace

TEST_F(Trajectories, TcLabelsPacketsAndAggregatesAsTheHostDoesTheirSegments) {
    BothSamplers both({.trajectory = {{.rate = 1, .with_flow_keys = true}}},
                      ProgramKind::tc_ethernet);
    EXPECT_GT(compare_cases(both), 30U);
    for (const Aggregate& each : aggregates()) {
        EXPECT_EQ(both.expect_alike(each.frame, each.segments, each.segment_size),
                  each.segments.size());
    }
}

TEST_F(Trajectories, XdpChoosesTheSamePacketsAsTheHostUnderAKeyAndInsideTunnels) {
    const TrajectoryConfig keyed{.rate = 0.5, .with_flow_keys = true, .key = {{1, 2, 3}}};
    BothSamplers both({.inner = true, .trajectory = keyed}, ProgramKind::xdp);
    EXPECT_GT(compare_cases(both), 10U);
}

TEST_F(Trajectories, TheKernelRulesOutTheSamePacketsAsTheHost) {
    for (const auto& [kind, hash] : {std::pair(ProgramKind::xdp, TrajectoryHash::mixed),
                                     {ProgramKind::tc_ethernet, TrajectoryHash::modular}}) {
        BothSamplers both({.trajectory = {{.rate = 0.5, .hash = hash}}}, kind);
        size_t sampled = compare_cases(both);
        for (const Bytes& frame : random_frames()) {
            sampled += both.expect_alike(frame, {frame});
        }
        EXPECT_GT(sampled, 1000U);
    }
}

TEST_F(Trajectories, AFullRingCountsWhatItLoses) {
    BothSamplers both({.memory = 1 << 20, .trajectory = {{.rate = 1}}}, ProgramKind::xdp);
    for (int i = 0; i < 1000; ++i) {
        both.kernel.feed(ethernet(ipv4("192.0.2.1", "192.0.2.2", udp(1, 2, 30))));
    }
    both.kernel_reader.drain({});
    const SampleBatch batch = both.kernel_reader.take();
    EXPECT_GT(batch.gaps.at(0).lost, 0U);
    EXPECT_EQ(batch.gaps.at(0).lost + batch.observations.size(), 1000U);
}

}  // namespace tusk::testing
