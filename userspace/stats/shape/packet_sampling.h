// Estimates from a 1-in-N sample of packets. At rate 1 with nothing truncated, all are exact.
#pragma once

#include <cstdint>
#include <map>
#include <span>

#include "model/packet_sizes.h"
#include "model/shape.h"

namespace tusk {

// One window of the sampler, over all flows.
struct SampledWindow {
    uint64_t packets = 0;  // exact: all that could have been sampled
    uint64_t bytes = 0;
    uint64_t samples = 0;
    double largest_packet = ethernet_mtu;  // bounds how much the sizes within a flow can vary
};

// One flow's samples in that window.
struct FlowSamples {
    uint64_t count = 0;
    uint64_t bytes = 0;
    uint64_t truncated = 0;  // the most further samples that cutting the list can have cost it
};

struct SampledFlow {
    Estimate packets;
    Estimate bytes;
};

// The intervals hold given that the flow was seen at all. For a flow of no samples, the upper
// bounds are what a flow can have had and stayed unseen.
SampledFlow estimate_flow(const FlowSamples& flow, const SampledWindow& window);

// The chance that two neighbours in `ranked` are the wrong way round. Pass the listed flows'
// figures, largest first, and then the largest that is not listed.
double misrank_probability(std::span<const Estimate> ranked);

// The flows that ended, by how many samples each had over its life.
struct SampleHistogram {
    struct Class {
        double flows = 0;
        double bytes = 0;  // of their samples
    };

    void add(uint64_t samples, uint64_t bytes);

    std::map<uint64_t, Class> by_samples;
    // Entries cut from the list are added as if they had ended, and counted here too.
    uint64_t cut_entries = 0;
    uint64_t truncated = 0;  // the most samples that those cuts can have cost one flow
};

struct PopulationQuery {
    double rate = 1;
    uint64_t packets = 0;  // exact, since the start: the ended flows cannot have had more
    uint64_t elephant_packets = 20;
    uint32_t size_counts = 0;
    double largest_packet = ethernet_mtu;
};

// All flows that ended, seen or not. A sample says little about flows below 1 / rate packets, so
// their estimates lean on a Pareto model; the bounds lean on none, and are wide.
struct SampledPopulation {
    Estimate flows;
    Distribution size_distribution;
    Distribution byte_distribution;
    Distribution size_counts;
    Split split;
    SampledTraffic traffic;  // `samples` and `misrank_probability` are the caller's to fill
};

SampledPopulation estimate_population(const SampleHistogram& ended, const PopulationQuery& query);

}  // namespace tusk
