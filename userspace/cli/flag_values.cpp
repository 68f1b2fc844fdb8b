#include "cli/flag_values.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/quantities.h"

namespace tusk {

double parse_sampling_rate(std::string_view text) {
    const double rate = parse_probability(text);
    if (rate < lowest_sampling_rate) {
        throw UsageError(
            fmt::format("'{}' is below the lowest rate, 1/{:.0f}", text, 1 / lowest_sampling_rate));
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
