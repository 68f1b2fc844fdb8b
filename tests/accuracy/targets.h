#pragma once

#include <cstdint>

namespace tusk::testing {

// Prints how `adaptive` does on the staggered Pareto workload: against its targets, and then under
// harder conditions. Returns whether it meets them all.
bool report_targets(uint64_t flows, uint64_t seeds);

}  // namespace tusk::testing
