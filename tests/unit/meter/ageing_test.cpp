#include <gtest/gtest.h>

#include "tests/support/case_check.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
using namespace std::chrono_literals;
namespace {

Bytes tcp_frame(uint8_t flags) {
    return ethernet(ipv4("192.0.2.1", "192.0.2.2", tcp(1, 2, 0, flags)));
}

bool is_table_clean(const SharedState& state) {
    const auto is_zero = [](uint64_t word) { return word == 0; };
    return state.control().occupied == 0 && state.control().cells_used == 0 &&
           std::ranges::all_of(state.cells(), is_zero) &&
           std::ranges::all_of(state.used_groups(), is_zero) &&
           std::ranges::all_of(state.buckets(), [](const auto& bucket) {
               return std::ranges::count(bucket.word, 0U) == 4;
           });
}

// Lets a test say when packets that are in the datapath have left it.
class SlowGrace final : public Datapath {
public:
    explicit SlowGrace(const Layout& layout) : host({}, layout) {}
    const SharedState& state() const override { return host.state(); }
    GraceTicket begin_grace() override { return 0; }
    bool is_grace_over(GraceTicket /*ticket*/) override {
        meanwhile();
        return is_over;
    }
    void await_grace() override { is_over = true; }
    double take_peak(SourceId /*source*/) override { return 0; }
    void drain_taps(const TapVisitor& visit) override { host.drain_taps(visit); }
    bool are_taps_filling() const override { return false; }
    WallTime tap_time(uint64_t stamp, Duration offset) const override {
        return host.tap_time(stamp, offset);
    }

    HostDatapath host;
    bool is_over = false;
    std::function<void()> meanwhile = [] {};  // runs whenever the meter asks
};

Slot only_live_slot(Datapath& datapath) {
    Slot found = 0;
    FlowTable(datapath).for_each_live([&](Slot slot) { found = slot; });
    return found;
}

}  // namespace

TEST(Ageing, AFlowEndsAfterTheIdleTimeoutAndNoSooner) {
    HostRig rig(listing_every_flow());
    rig.wait(300ms);
    rig.send(1, 3);
    rig.wait(14'900ms);
    rig.send(1, 2);
    EXPECT_EQ(rig.close().flows, Estimate::exactly(0));
    rig.wait(16s);
    const Window window = rig.close();
    EXPECT_EQ(window.flows, Estimate::exactly(1));
    EXPECT_EQ(window.size_distribution.back(), (Bin{4, 7, Estimate::exactly(1)}));
    EXPECT_TRUE(window.elephants.empty());
}

TEST(Ageing, FinOrRstEndsAFlowSoonUnlessASynFollows) {
    constexpr uint8_t tcp_syn = 0x02;
    for (const uint8_t last : {tcp_fin, tcp_rst, tcp_syn}) {
        HostRig rig({});
        rig.feed(tcp_frame(tcp_fin));
        rig.feed(tcp_frame(last));
        rig.feed(tcp_frame(tcp_ack));
        rig.wait(2s);
        EXPECT_EQ(rig.close().flows.est, last == tcp_syn ? 0 : 1);
    }
}

TEST(Ageing, WithNoTimeoutFlowsEndOnlyWithTheInput) {
    HostRig rig({.idle_timeout = 0s});
    rig.feed(tcp_frame(tcp_fin));
    rig.wait(24h);
    EXPECT_EQ(rig.close().flows.est, 0);
    EXPECT_EQ(rig.finish().flows, Estimate::exactly(1));
}

TEST(Ageing, TwoFlowsWithOneKeyAreOneRow) {
    HostRig rig({});
    rig.send(1, 15);
    rig.wait(20s);
    rig.send(1, 15);
    const Window window = rig.finish();
    EXPECT_EQ(window.flows, Estimate::exactly(2));
    ASSERT_EQ(window.elephants.size(), 1U);
    EXPECT_EQ(window.elephants[0].packets, Estimate::exactly(30));
}

TEST(Ageing, ChurnLeavesNothingBehindInTheTable) {
    HostRig rig({.memory = 64 << 10});
    for (uint32_t flow = 0; flow < 50'000; ++flow) {
        rig.send(flow, 1 + flow % 3);
        rig.wait(flow < 25'000 ? 60ms : 1ms);
    }
    rig.wait(20s);
    EXPECT_TRUE(is_table_clean(rig.datapath.state()));
}

TEST(Ageing, AClosedSourcesFlowsEndAndItsIdIsFreed) {
    HostRig rig({});
    rig.send(1);
    rig.meter.close_source(rig.source);
    EXPECT_FALSE(rig.meter.open_source({.place = {"other"}}));
    EXPECT_EQ(rig.close().flows, Estimate::exactly(1));
    EXPECT_EQ(rig.meter.open_source({.place = {"other"}}), rig.source);
}

TEST(Retiring, APacketThatFoundTheSlotJustBeforeIsNotLost) {
    const MeterConfig config = listing_every_flow();
    SlowGrace datapath(make_layout(config, {}));
    Meter meter(config, datapath, {});
    datapath.host.feed(meter.open_source({}).value(), FrameMaker().of_flow(1));
    const Slot slot = only_live_slot(datapath);
    meter.tend(1s);
    meter.tend(20s);
    EXPECT_EQ(datapath.state().control().occupied, 1U);

    datapath.state().entry(slot).tally += 1 << TUSK_CPU_BITS;
    const Window window = meter.finish(21s);
    EXPECT_EQ(window.elephants.at(0).packets, Estimate::exactly(2));
    EXPECT_TRUE(is_table_clean(datapath.state()));
}

TEST(Closing, AFlowThatStartsAfterTheSweepIsListedWholeInTheNextWindow) {
    const MeterConfig config = listing_every_flow();
    SlowGrace datapath(make_layout(config, {}));
    Meter meter(config, datapath, {});
    const SourceId source = meter.open_source({}).value();
    FrameMaker frames;
    datapath.host.feed(source, frames.of_flow(1));
    meter.tend(1s);
    meter.close_window(2s);
    meter.tend(20s);  // retires that flow, so each close asks about its grace period

    datapath.meanwhile = [&] { datapath.host.feed(source, frames.of_flow(2)); };
    const Window first = meter.close_window(20s);
    datapath.meanwhile = [] {};
    const Window second = meter.close_window(21s);
    EXPECT_TRUE(first.elephants.empty());
    EXPECT_EQ(first.totals.packets + second.totals.packets, 1U);
    EXPECT_EQ(second.elephants.at(0).packets, Estimate::exactly(1));
}

TEST(Retiring, AFlowThatTwoCpusAdmittedAtOnceIsOneFlow) {
    const MeterConfig config = listing_every_flow();
    HostRig rig(config, make_layout(config, {.cpus = 2}));
    rig.send(1, 5);
    // Hide the entry, as it is from a second CPU while the first is still filling it.
    const Slot slot = only_live_slot(rig.datapath);
    __u64& word = rig.datapath.state().buckets()[slot / TUSK_BUCKET_SLOTS].word[0];
    const uint64_t tag = std::exchange(word, TUSK_TAG_BUSY);
    rig.send(1, 7);
    word = tag;

    const Window window = rig.finish();
    EXPECT_EQ(window.flows, Estimate::exactly(1));
    EXPECT_EQ(window.elephants.at(0).packets, Estimate::exactly(12));
}

}  // namespace tusk::testing
