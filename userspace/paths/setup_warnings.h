#pragma once

#include <string>
#include <vector>

#include "paths/report.h"

namespace tusk::paths {

// One line for each sign that the agents were not set up alike.
std::vector<std::string> setup_warnings(const PathReport& report);

}  // namespace tusk::paths
