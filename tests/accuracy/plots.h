#pragma once

#include <string>
#include <vector>

namespace tusk::testing {

struct Curve {
    std::string name;
    std::vector<std::pair<double, double>> points;  // bytes of memory, and an error as a fraction
};

struct Panel {
    std::string title;
    std::vector<Curve> curves;
};

// Log-log panels side by side, as SVG. Errors below the lowest gridline are drawn on it.
std::string plot_errors(const std::vector<Panel>& panels);

}  // namespace tusk::testing
