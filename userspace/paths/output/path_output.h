// A PathReport as text.
#pragma once

#include <string>

#include "format/terminal.h"
#include "paths/report.h"

namespace tusk::paths {

// Each table lists its `top` largest rows; 0 is all.
std::string paths_table(const PathReport& report, size_t top, const Style& style);
std::string paths_json(const PathReport& report);
std::string paths_csv(const PathReport& report);
std::string paths_graphviz(const PathReport& report);

}  // namespace tusk::paths
