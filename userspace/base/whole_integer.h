#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace tusk {

// Empty unless all of the text is one number that fits.
template <typename Integer>
std::optional<Integer> whole_integer(std::string_view text, int base = 10) {
    Integer value = 0;
    const char* const end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data(), end, value, base);
    return parsed.ec == std::errc() && parsed.ptr == end ? std::optional(value) : std::nullopt;
}

}  // namespace tusk
