#pragma once

#include <string>

namespace tusk {

// Copies the store as it is at one moment into a new file, also while an agent writes. The copy
// appears whole or not at all. Throws Error, also if the file exists.
void back_up_store(const std::string& store_path, const std::string& copy_path);

}  // namespace tusk
