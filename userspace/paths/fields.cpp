#include "paths/fields.h"

#include <fmt/core.h>

#include <charconv>

#include "base/error.h"

namespace tusk::paths {

void reject_field(std::string_view text, std::string_view expected) {
    throw Error(fmt::format("'{}' is not {}", text.substr(0, 60), expected));
}

WallTime time_field(std::string_view nanoseconds) {
    // Until 2116, so that a time plus the difference of two cannot overflow.
    const auto count = integer_field<uint64_t>(nanoseconds);
    if (count >> 62 != 0) {
        reject_field(nanoseconds, "a time");
    }
    return WallTime(Duration(count));
}

double rate_field(std::string_view text) {
    double rate = 0;
    const char* const end = text.data() + text.size();
    if (std::from_chars(text.data(), end, rate).ptr != end || !(rate >= 1e-9 && rate <= 1)) {
        reject_field(text, "a sampling rate");
    }
    return rate;
}

Address address_field(std::string_view text) {
    const std::optional<Address> address = Address::parse(text);
    if (!address) {
        reject_field(text, "an address");
    }
    return *address;
}

Direction direction_field(std::string_view text) {
    for (const Direction direction : {Direction::none, Direction::ingress, Direction::egress}) {
        if (text == name_of(direction)) {
            return direction;
        }
    }
    reject_field(text, "a direction");
}

}  // namespace tusk::paths
