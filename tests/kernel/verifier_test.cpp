#include <bpf/bpf.h>

#include "filter/compile.h"
#include "source/live/egress_tracepoint.h"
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

// Each is a configuration, and whether its programs can be preempted.
std::vector<std::pair<MeterConfig, bool>> variants() {
    return {{{.memory = 1 << 20}, false},
            {{.memory = 1 << 20}, true},
            {{.method = Method::random, .rate = 0.1}, false},
            {with_everything(), false},
            {{.filter = with_everything().filter}, false},
            {{.method = Method::hold, .rate = 0.1}, false},
            {{.packet_samples_one_in = 10, .trajectory = TrajectoryConfig{.rate = 0.01}}, false}};
}

bool is_enough(const MeterConfig& config, const Site& site) {
    try {
        return make_layout(config, site).state_bytes > 0;
    } catch (const UsageError&) {
        return false;
    }
}

// The verifier gives up after a million instructions. Linux 6.1 without CAP_PERFMON takes by far
// the most, and the guest of `make test` runs that. The rest is room for the next feature.
void expect_within_budget(const Descriptor& program) {
    constexpr uint32_t budget = 1'000'000;
    bpf_prog_info info{};
    uint32_t length = sizeof info;
    ASSERT_EQ(bpf_obj_get_info_by_fd(program.get(), &info, &length), 0);
    EXPECT_GT(info.verified_insns, 0U);
    EXPECT_LT(info.verified_insns, budget * 7 / 10);
}

void expect_all_to_load() {
    for (const auto& [config, is_preemptible] : variants()) {
        const KernelDatapath datapath(config, kernel_layout(config, 2, is_preemptible));
        EXPECT_NO_THROW(expect_within_budget(datapath.load(0, ProgramKind::xdp_frags)));
        EXPECT_NO_THROW(expect_within_budget(
            datapath.load(1, config.inner ? ProgramKind::tc_network : ProgramKind::tc_ethernet,
                          Decrypted::seen_again)));
    }
}

}  // namespace

TEST_F(Verifier, AcceptsEveryProgram) {
    expect_all_to_load();
}

TEST_F(Verifier, AcceptsTheTracepoint) {
    for (const auto& [config, is_preemptible] : variants()) {
        const KernelDatapath datapath(config, kernel_layout(config, 3, is_preemptible));
        EXPECT_NO_THROW(EgressTracepoint{datapath});
    }
}

// The verifier takes more of the shared state for reachable than is ever used.
TEST_F(Verifier, AcceptsTheSmallestBudget) {
    for (const unsigned cpus : {2, 33}) {
        Site site = kernel_site(3);
        site.cpus = cpus;
        MeterConfig config{.memory = 16 << 10};
        while (!is_enough(config, site)) {
            config.memory += 256;
        }
        const KernelDatapath datapath(config, make_layout(config, site));
        EXPECT_NO_THROW(datapath.load(2, ProgramKind::tc_ethernet, Decrypted::seen_again));
        EXPECT_NO_THROW(EgressTracepoint{datapath});
    }
}

TEST_F(Verifier, AcceptsEveryProgramWithoutPerfmonAndWithRoomToSpare) {
    run_without_perfmon(expect_all_to_load);
}

}  // namespace tusk::testing
