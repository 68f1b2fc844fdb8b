// --config: flags as TOML keys. A key at the top serves every command that has such a flag, and
// one in a table such as [run] serves that command alone.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/parser/catalog.h"

namespace tusk {

// One flag's values as they would be typed. A toggle has one if it is on.
struct FlagValues {
    std::string origin;  // for messages: "--top", "tusk.toml:3: top"
    std::vector<std::string> texts;
};

// By flag name, what the command's config file sets for it. Throws UsageError with the line of a
// key that is wrong, also where that key is meant for another command.
std::map<std::string, FlagValues> read_config(const DeclaredCommand& command,
                                              const Catalog& catalog);

}  // namespace tusk
