// Seeded traffic with a known truth.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/frame.h"
#include "tests/support/packets.h"

namespace tusk::testing {

// Flow i has sizes[i] packets, and `order` names the flow of each packet.
struct Workload {
    std::vector<uint32_t> sizes;
    std::vector<uint32_t> order;
};

// P(size >= k) = k^-shape, cut off at `largest`.
std::vector<uint32_t> pareto_sizes(size_t flows, double shape, uint64_t seed,
                                   uint32_t largest = 2'000'000);
// From a CSV whose rows start with: lowest size, highest size + 1, flows.
std::vector<uint32_t> histogram_sizes(const std::string& path, size_t flows, uint64_t seed,
                                      uint32_t largest = 2'000'000);

// Every order of the packets is as likely.
Workload shuffled(std::vector<uint32_t> sizes, uint64_t seed);
// Each flow comes in bursts of up to `burst` packets back to back.
Workload bursty(std::vector<uint32_t> sizes, uint32_t burst, uint64_t seed);

// A flow of n packets starts at any time, and spreads them over up to 0.002 sqrt(n) of the run. So
// elephants arrive late, when memory is already full.
Workload staggered(std::vector<uint32_t> sizes, uint64_t seed);

// Flows are UDP, from an address and port that hold their number.
FlowKey key_of_flow(uint32_t flow, bool ipv6 = false);
uint32_t flow_of_key(const FlowKey& key);
// IP bytes of each of its packets: from 60 to 1500.
uint32_t packet_bytes_of_flow(uint32_t flow);

// Makes a flow's frames without allocating: only the headers are there, as in a short capture.
class FrameMaker {
public:
    FrameMaker();
    // Valid until the next call.
    const Frame& of_flow(uint32_t flow) { return of_flow(flow, packet_bytes_of_flow(flow)); }
    // With several `segments`, an offloaded aggregate that stands for as many such packets.
    const Frame& of_flow(uint32_t flow, uint32_t packet_bytes, uint32_t segments = 1);

private:
    Bytes bytes_;
    Frame frame_;
};

}  // namespace tusk::testing
