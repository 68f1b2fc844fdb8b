// How close a report comes to the truth.
#pragma once

#include <functional>

#include "model/window.h"
#include "tests/support/workload.h"

namespace tusk::testing {

struct Truth {
    struct Flow {
        uint64_t packets = 0;
        uint64_t bytes = 0;
    };
    std::function<Flow(const FlowKey&)> flow;
    std::vector<uint64_t> sizes;  // of every flow, largest first
};

Truth truth_of(const Workload& workload);
// From an exact report that lists every flow.
Truth truth_of(const Window& exact);

// A mean over trials, or over the figures of several.
struct Mean {
    double sum = 0;
    double count = 0;

    void add(double value) {
        sum += value;
        count += 1;
    }
    double value() const { return sum / count; }  // NaN if there is none
};

// Coverage and width are over the figures that tusk calls inexact; one that it calls exact and
// gets wrong counts as a miss.
struct IntervalScore {
    Mean coverage;
    Mean width;  // as a share of the truth

    void add(const Estimate& estimate, double truth);
};

// Adds the bins of 100 flows or more to `bins`. Returns the sum of all bins' absolute errors, over
// the number of flows.
double judge_bins(const Distribution& sizes, const Truth& truth, IntervalScore& bins);

struct Score {
    Mean top_recall;       // of the 100 largest elephants by packets
    Mean top_error;        // their mean relative error, 1 for one that is not listed
    Mean top_width;        // of their intervals, as a share of the truth
    Mean found_over_100;   // the share of flows of more than 100 packets that are listed
    Mean false_positives;  // of the listed flows, those under the elephant threshold
    Mean false_negatives;  // of the elephants, those not listed
    Mean distribution_error;
    IntervalScore flows;
    IntervalScore bins;  // of 100 flows or more
    IntervalScore elephant_packets;
    IntervalScore elephant_bytes;

    // `window` lists all its elephants, sorted by packets.
    void add(const Window& window, const Truth& truth);
};

}  // namespace tusk::testing
