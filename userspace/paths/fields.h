// The fields of stored observations. Each parser throws Error for what is not one.
#pragma once

#include <string_view>

#include "base/time.h"
#include "base/whole_integer.h"
#include "model/flow_key.h"

namespace tusk::paths {

[[noreturn]] void reject_field(std::string_view text, std::string_view expected);

template <typename Integer>
Integer integer_field(std::string_view text, int base = 10) {
    const auto value = whole_integer<Integer>(text, base);
    if (!value) {
        reject_field(text, "a number in range");
    }
    return *value;
}

WallTime time_field(std::string_view nanoseconds);
double rate_field(std::string_view text);
Address address_field(std::string_view text);
Direction direction_field(std::string_view text);

}  // namespace tusk::paths
