#include "cli/flag_values.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/quantities.h"

namespace tusk {

double parse_sampling_rate(std::string_view text) {
    // Below this, the datapath's fixed-point gaps run out and the trajectory hash is too coarse.
    constexpr double lowest_rate = 1e-7;
    const double rate = parse_probability(text);
    if (rate < lowest_rate) {
        throw UsageError(
            fmt::format("'{}' is below the lowest rate, 1/{:.0f}", text, 1 / lowest_rate));
    }
    return rate;
}

Address parse_host_address(std::string_view text) {
    const auto address = Address::parse(text);
    if (!address || !address->is_host()) {
        throw UsageError(fmt::format("'{}' is not an IP address", text));
    }
    return *address;
}

}  // namespace tusk
