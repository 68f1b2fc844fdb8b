// Sample and hold, after chapter IV of Wang's thesis. Numbers in brackets are its equations.
#pragma once

#include <optional>

#include "stats/plan/size_mix.h"

namespace tusk {

double capture_probability(double rate, double packets);

// Of a captured flow's size estimate (143).
double relative_rms_error(double rate, double packets);

// The captured flows needed to measure how many have a given residual, if at least `share` of them
// do, to within `relative_error` (163).
double flows_needed(double share, double relative_error, double confidence);

// The flows that must pass, captured or not, for the counts of every size and every power-of-two
// bin that holds `share` of them to be within `relative_error`, all at once. Absent if none holds
// that many. Lemma 9 is too hopeful: a count (171) is a small difference of two residuals' counts,
// and the lemma bounds its error by their sum.
std::optional<double> flows_to_count_sizes(const SizeMix& sizes, double rate, double share,
                                           double relative_error, double confidence);

struct FlowLoad {
    SizeMix sizes;
    double flows_per_second = 0;
    double packet_gap = 0;    // seconds between a flow's packets
    double idle_timeout = 0;  // seconds
};

// The mean number of flows in the table. The thesis's (173) charges every flow, captured or not,
// for one gap more, and leaves out the idle timeout.
double held_flows(const FlowLoad& load, double rate);

// The highest rate at which no more than `flows` are held.
std::optional<double> highest_rate(const FlowLoad& load, double flows);

// The thesis's model of the time that a lookup takes: a hash table with chains.
struct ChainedTable {
    double pointer_bytes = 4;
    double flow_bytes = 17;
    double hash_ns = 12;
    double access_ns = 9;
    double compare_ns = 3;

    double empty_lookup_ns() const { return hash_ns + access_ns; }
    // Each needs a budget above empty_lookup_ns().
    double fewest_buckets(double flows, double budget_ns) const;  // (176)
    double most_buckets(double flows, double memory) const;       // (177)
    double most_flows(double memory, double budget_ns) const;     // where the two meet
};

}  // namespace tusk
