#include "base/names.h"

#include <string>

#include "base/error.h"
#include "base/text.h"

namespace tusk {

size_t parse_choice(std::string_view text, std::span<const char* const> choices) {
    const std::string word = lowercase(trimmed(text));
    for (size_t i = 0; i < choices.size(); ++i) {
        if (word == choices[i]) {
            return i;
        }
    }
    throw UsageError("'" + std::string(text) + "' is not one of " +
                     joined({choices.begin(), choices.end()}, ", "));
}

}  // namespace tusk
