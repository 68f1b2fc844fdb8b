#pragma once

#include <string>
#include <vector>

#include "format/terminal.h"
#include "model/window.h"

namespace tusk {

// A window for people, ending in a blank line. `notes` go under the totals, and then `timeline`.
std::string window_table(const Window& window, const Style& style,
                         const std::vector<std::string>& notes = {},
                         const std::string& timeline = "");

// Its sections.
std::string elephant_section(const Window& window, const Style& style);
std::string group_section(const Window& window, By by, const Style& style);
std::string shape_sections(const Window& window, const Style& style);

}  // namespace tusk
