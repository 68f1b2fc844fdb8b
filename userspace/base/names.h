// Enumerations that users see. Specialise `enum_names` with one word per enumerator, in order.
#pragma once

#include <array>
#include <span>
#include <string_view>

namespace tusk {

template <typename Enum>
inline constexpr auto enum_names = nullptr;

template <typename Enum>
constexpr std::string_view name_of(Enum value) {
    return enum_names<Enum>.at(static_cast<size_t>(value));
}

// Ignores case. Throws UsageError that lists the choices.
size_t parse_choice(std::string_view text, std::span<const char* const> choices);

template <typename Enum>
Enum parse_name(std::string_view text) {
    return static_cast<Enum>(parse_choice(text, enum_names<Enum>));
}

}  // namespace tusk
