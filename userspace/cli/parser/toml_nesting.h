#pragma once

#include <string>
#include <string_view>

namespace tusk {

// The TOML parser recurses for each bracket and for each dot of a key, and bounds only the former.
// Throws UsageError, with the place in the file `path`, if either goes too deep.
void check_toml_nesting(std::string_view text, const std::string& path);

}  // namespace tusk
