#pragma once

#include <string>

#include "model/window.h"

namespace tusk {

// One header serves every row. The first column tells a row's type: an elephant, or one of the
// window's other figures. docs/output.md describes them.
std::string window_csv_header();
std::string window_csv(const Window& window);

// One more row of a figure that the window does not hold.
std::string figure_csv(const Window& window, std::string_view type, std::string_view name,
                       const Estimate& value);

}  // namespace tusk
