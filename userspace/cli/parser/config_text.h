#pragma once

#include <string>

namespace tusk {

// The file as UTF-8 with LF line ends, however an editor saved it: with a byte-order mark, CRLF,
// CR or as UTF-16. Throws Error if it cannot be read, and UsageError if it is no such text.
std::string read_config_text(const std::string& path);

}  // namespace tusk
