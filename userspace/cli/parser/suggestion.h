#pragma once

#include <string>
#include "cli/parser/catalog.h"

namespace tusk {

// What to say after naming a word that the command does not know.
std::string advice_on(const std::string& word, const DeclaredCommand& command,
                      const Catalog& catalog);

}  // namespace tusk
