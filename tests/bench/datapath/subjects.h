#pragma once

#include <atomic>
#include <thread>

#include "agent/pipeline.h"
#include "source/datapath/kernel_datapath.h"
#include "tests/bench/datapath/driver.h"

namespace tusk::testing {

// tusk's program, with the daemon's pipeline draining it on another CPU as in `tusk run`.
class RunningTusk {
public:
    RunningTusk(const MeterConfig& config, Hook hook, bool with_perfmon);
    ~RunningTusk();

    int program() const { return program_.get(); }
    // Stops the daemon, and returns the sum of its windows' totals.
    Totals finish();

private:
    void serve();

    Totals totals_;
    KernelDatapath datapath_;
    Pipeline pipeline_;
    Descriptor program_;
    std::atomic<bool> stopping_ = false;
    std::thread daemon_;
};

}  // namespace tusk::testing
