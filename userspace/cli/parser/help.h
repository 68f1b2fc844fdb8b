#pragma once

#include <string>

#include "cli/parser/catalog.h"

namespace tusk {

// What --help prints.
std::string help_text(const DeclaredCommand& command);

}  // namespace tusk
