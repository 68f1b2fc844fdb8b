#pragma once

#include <string>

namespace tusk {

// The file's first bytes, up to `most`. Throws SystemError naming `attempt`.
std::string read_at_most(const std::string& path, size_t most, const std::string& attempt);

}  // namespace tusk
