#include "cli/parser/toml_nesting.h"

#include <fmt/core.h>
#include <algorithm>
#include "base/error.h"

namespace tusk {
namespace {

constexpr int deepest_nesting = 16;

size_t end_of_string(std::string_view text, size_t at) {
    const char quote = text[at];
    const std::string triple(3, quote);
    const std::string_view fence = text.substr(at, text.substr(at, 3) == triple ? 3 : 1);
    for (at += fence.size(); at < text.size() && !text.substr(at).starts_with(fence); ++at) {
        at += quote == '"' && text[at] == '\\' ? 1 : 0;
    }
    // A string of several lines may end in quotes of its own.
    return fence.size() == 1 ? at + 1 : text.find_first_not_of(quote, at);
}

// Steps over one character, or over a whole string or comment.
size_t next_token(std::string_view text, size_t at) {
    if (text[at] == '"' || text[at] == '\'') {
        return end_of_string(text, at);
    }
    return text[at] == '#' ? text.find('\n', at) : at + 1;
}

}  // namespace

void check_toml_nesting(std::string_view text, const std::string& path) {
    int brackets = 0;
    int dots = 0;
    for (size_t at = 0; at < text.size(); at = next_token(text, at)) {
        const char letter = text[at];
        brackets += letter == '[' || letter == '{' ? 1 : letter == ']' || letter == '}' ? -1 : 0;
        if (letter == '.') {
            ++dots;
        } else if (letter == '=' || letter == ',' || letter == '\n') {
            dots = 0;
        }
        if (brackets > deepest_nesting || dots >= deepest_nesting) {
            throw UsageError(fmt::format("{}:{}: keys and lists nest {} deep at most", path,
                                         std::ranges::count(text.substr(0, at), '\n') + 1,
                                         deepest_nesting));
        }
    }
}

}  // namespace tusk
