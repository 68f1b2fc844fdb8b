// Values that the flags of several commands take. Each parser throws UsageError.
#pragma once

#include <string_view>

#include "model/address.h"

namespace tusk {

// Below this, the datapath's fixed-point gaps run out and the trajectory hash is too coarse.
inline constexpr double lowest_sampling_rate = 1e-7;

// A probability that the datapath can sample at.
double parse_sampling_rate(std::string_view text);
// One address, not a prefix.
Address parse_host_address(std::string_view text);

}  // namespace tusk
