#pragma once

#include <span>
#include <string>

#include "paths/reconstruction.h"

namespace tusk::paths {

enum class Ending : uint8_t { whole, cut_short };

// Gives `into` all that the files hold. They may be gzipped, and "-" is standard input. A file that
// ends in mid-line gets a warning; any other fault is an Error that names the file and the line.
Ending read_observation_files(std::span<const std::string> paths, Reconstruction& into);

}  // namespace tusk::paths
