// A workload on a simulated host, with each window held against its own truth.
#pragma once

#include "model/meter_config.h"
#include "tests/support/score.h"

namespace tusk::testing {

struct Conditions {
    enum class Packets : uint8_t {
        plain,
        jumbo,      // every third flow's are six times the size
        offloaded,  // every other flow sends aggregates of up to sixteen
    };

    unsigned cpus = 1;
    unsigned busy_cpus = 1;
    bool flows_move = false;  // to another CPU, after every fourteen packets
    Packets packets = Packets::plain;
    Duration length{};  // of the run; 0 is one window, with no clock
    Duration window = std::chrono::seconds(5);
};

struct TrialScore {
    // Of each window's `top` largest flows, by `sort`.
    Mean found;
    Mean error;  // 1 for a flow that is not listed
    Mean median_width;
    // Of all windows together.
    Mean distribution_error;
    Mean flow_count_error;
    IntervalScore elephants;  // packets and bytes
    IntervalScore flows;
    IntervalScore bins;
    uint64_t above_unlisted = 0;  // flows that had more than `unlisted` allows
};

void run_trial(const MeterConfig& config, const Workload& workload, const Conditions& conditions,
               TrialScore& score);

}  // namespace tusk::testing
