#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tusk {

// Valid UTF-8 that cannot steer a terminal: control characters, direction overrides and broken
// sequences become \xNN. Every name from outside passes through here on its way out.
std::string printable(std::string_view text);

std::string lowercase(std::string_view text);
std::string uppercase(std::string_view text);
// True for an empty text too.
bool has_only_digits(std::string_view text);
std::string_view trimmed(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
// The strings that are not empty, with `separator` between them.
std::string joined(const std::vector<std::string>& parts, std::string_view separator);
// Removes the prefix if the text starts with it, and says whether it did.
bool take_prefix(std::string_view& text, std::string_view prefix);

// The candidate that `word` is a slip for or the start of. Empty if none is close.
std::string nearest_word(std::string_view word, std::span<const std::string> candidates);

}  // namespace tusk
