#include "filter/compile.h"
#include "tests/kernel/test_run.h"
#include "tests/support/privileges.h"

namespace tusk::testing {
namespace {

using Verifier = KernelTest;

MeterConfig with_everything() {
    return {.method = Method::random,
            .rate = 0.1,
            .grouping = Grouping::parse("src/24"),
            .filter = compile_filter("tcp port 80 or net 2001:db8::/32"),
            .inner = true,
            .packet_samples_one_in = 10,
            .trajectory = TrajectoryConfig{.rate = 0.01}};
}

void expect_all_to_load() {
    for (const MeterConfig& config :
         {MeterConfig{.memory = 64 << 10}, MeterConfig{.method = Method::random, .rate = 0.1},
          with_everything()}) {
        const KernelDatapath datapath(config, 2);
        EXPECT_NO_THROW(datapath.load(0, ProgramKind::xdp_frags));
        EXPECT_NO_THROW(
            datapath.load(1, config.inner ? ProgramKind::tc_network : ProgramKind::tc_ethernet));
    }
}

}  // namespace

TEST_F(Verifier, AcceptsEveryProgram) {
    expect_all_to_load();
}

TEST_F(Verifier, AcceptsEveryProgramWithoutPerfmon) {
    run_without_perfmon(expect_all_to_load);
}

}  // namespace tusk::testing
