#pragma once

#include <gtest/gtest.h>

#include <optional>

#include "meter/meter.h"
#include "source/datapath/kernel_datapath.h"
#include "tests/support/packets.h"

namespace tusk::testing {

// Skips, with the reason, where BPF may not be loaded. In CI that is a failure.
class KernelTest : public ::testing::Test {
protected:
    void SetUp() override;
};

// As on this host, but preemptible or not as told.
Layout kernel_layout(const MeterConfig& config, unsigned sources, bool is_preemptible);

// A real program and its meter, fed through BPF_PROG_TEST_RUN.
class TestRun {
public:
    TestRun(const MeterConfig& config, ProgramKind kind,
            bool is_preemptible = kernel_site(1).is_preemptible);

    // Checks that the frame is passed on unchanged. tc can be told that it is an aggregate.
    void feed(const Bytes& frame, uint32_t segment_size = 0, uint32_t segments = 0) const;
    void repeat(const Bytes& frame, int times) const;

    KernelDatapath datapath;
    Meter meter;

private:
    ProgramKind kind_;
    Descriptor program_;
};

}  // namespace tusk::testing
