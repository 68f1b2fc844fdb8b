// Windows of many small flows, summed as the agent sums them.
#pragma once

#include <random>

#include "annotate/census.h"

namespace tusk::testing {

// A web server's flows, all counted exactly. Sizes are Pareto and peers Zipf; a flow's process is
// named after its server's port, and its container after that port's parity.
class Crowd : private OwnerSource {
public:
    explicit Crowd(uint64_t seed) : random_(seed), census_({.seed = seed}, this) {}

    // Half inbound and half outbound, among `peers` addresses.
    std::vector<FlowDelta> draw(size_t flows, uint32_t peers);
    // The `index`th 5 s, listing the 100 largest. Source 0 is inbound, and 1 outbound.
    Window window(int64_t index, const std::vector<FlowDelta>& flows);

    static FlowDelta inbound(uint32_t peer, uint16_t client_port, uint16_t server_port,
                             uint64_t bytes);
    static std::string group_of(By by, const FlowDelta& flow);

private:
    OwnerNames names_of(const Place& place, const FlowDelta& flow, const TimeSpan& when) override;

    std::mt19937_64 random_;
    Census census_;
};

}  // namespace tusk::testing
