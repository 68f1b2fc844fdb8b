// Linux 6.1's BPF_PROG_TEST_RUN leaves bottom halves on, so on its PREEMPT_RT kernel these two
// threads really do preempt each other inside the program.
#include <sched.h>

#include <future>
#include <thread>

#include "tests/kernel/test_run.h"
#include "tests/support/cpus.h"
#include "tests/support/host_rig.h"

namespace tusk::testing {
namespace {

using Preemption = KernelTest;

TEST_F(Preemption, LosesNoCountOfAFlowOrOfTheTotals) {
    constexpr int interruptions = 1000;
    constexpr int batch = 20'000;
    constexpr uint64_t bytes_each = 100;
    TestRun run(listing_every_flow({.memory = 1 << 20}), ProgramKind::tc_ethernet, true);
    const Bytes frame = ethernet(ipv4("192.0.2.1", "192.0.2.2", udp(1, 2, bytes_each - 28)));

    auto intruder = std::async(std::launch::async, [&] {
        const PinnedToCpu pinned(0);
        const sched_param urgent{.sched_priority = 1};
        ::sched_setscheduler(0, SCHED_FIFO, &urgent);  // without it, it preempts less often
        for (int i = 0; i < interruptions; ++i) {
            std::this_thread::sleep_for(std::chrono::microseconds(100));
            run.repeat(frame, 1);
        }
    });
    const PinnedToCpu pinned(0);
    uint64_t packets = interruptions;
    do {
        run.repeat(frame, batch);
        packets += batch;
    } while (intruder.wait_for(Duration::zero()) != std::future_status::ready);

    const Window window = run.meter.finish({});
    EXPECT_EQ(window.totals.packets, packets);
    EXPECT_EQ(window.totals.bytes, packets * bytes_each);
    ASSERT_EQ(window.elephants.size(), 1U);
    EXPECT_EQ(window.elephants[0].packets, Estimate::exactly(static_cast<double>(packets)));
    EXPECT_EQ(window.elephants[0].bytes,
              Estimate::exactly(static_cast<double>(packets * bytes_each)));
}

TEST_F(Preemption, TheGuardsChangeNoResult) {
    const PinnedToCpu pinned(0);
    MeterConfig config = listing_every_flow({.memory = 1 << 20, .seed = 7});
    config.method = Method::filter;
    config.elephant_packets = 5;
    TestRun guarded(config, ProgramKind::xdp_frags, true);
    TestRun plain(config, ProgramKind::xdp_frags, false);
    for (const uint32_t flow : shuffled(pareto_sizes(300, 1.1, 1, 100), 1).order) {
        guarded.feed(frame_of(key_of_flow(flow, false), 200));
        plain.feed(frame_of(key_of_flow(flow, false), 200));
    }
    const Totals totals = plain.meter.finish({}).totals;
    EXPECT_GT(totals.tracked_packets, 0U);
    EXPECT_GT(totals.untracked_packets, 0U);
    EXPECT_EQ(guarded.meter.finish({}).totals, totals);
}

}  // namespace
}  // namespace tusk::testing
