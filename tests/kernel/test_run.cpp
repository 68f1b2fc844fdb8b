#include "tests/kernel/test_run.h"

#include <bpf/bpf.h>
#include <linux/pkt_cls.h>

#include <cstdlib>

#include "source/datapath/maps.h"

namespace tusk::testing {

void KernelTest::SetUp() {
    try {
        create_map({.name = "tusk_probe", .value_size = 8});
    } catch (const SystemError& error) {
        ASSERT_EQ(std::getenv("CI"), nullptr) << "a kernel test cannot run: " << error.what();
        GTEST_SKIP() << "needs CAP_BPF and CAP_NET_ADMIN: " << error.what();
    }
}

Layout kernel_layout(const MeterConfig& config, unsigned sources, bool is_preemptible) {
    Site site = kernel_site(sources);
    site.is_preemptible = is_preemptible;
    return make_layout(config, site);
}

TestRun::TestRun(const MeterConfig& config, ProgramKind kind, bool is_preemptible)
    : datapath(config, kernel_layout(config, 1, is_preemptible)),
      meter(config, datapath, {}),
      kind_(kind),
      program_(datapath.load(meter.open_source({}).value(), kind)) {}

void TestRun::repeat(const Bytes& frame, int times) const {
    bpf_test_run_opts run{.sz = sizeof run,
                          .data_in = frame.data(),
                          .data_size_in = static_cast<uint32_t>(frame.size()),
                          .repeat = times};
    ASSERT_EQ(bpf_prog_test_run_opts(program_.get(), &run), 0);
}

void TestRun::feed(const Bytes& frame, uint32_t segment_size, uint32_t segments) const {
    Bytes after(frame.size());
    __sk_buff context{};
    context.gso_size = segment_size;
    context.gso_segs = segments;
    bpf_test_run_opts run{.sz = sizeof run,
                          .data_in = frame.data(),
                          .data_out = after.data(),
                          .data_size_in = static_cast<uint32_t>(frame.size()),
                          .data_size_out = static_cast<uint32_t>(after.size())};
    if (segment_size > 0) {
        run.ctx_in = &context;
        run.ctx_size_in = sizeof context;
    }
    ASSERT_EQ(bpf_prog_test_run_opts(program_.get(), &run), 0) << frame.size() << " bytes";
    const bool is_tc = kind_ == ProgramKind::tc_ethernet;
    ASSERT_EQ(static_cast<int>(run.retval), is_tc ? TC_ACT_UNSPEC : XDP_PASS);
    ASSERT_EQ(after, frame);
}

}  // namespace tusk::testing
