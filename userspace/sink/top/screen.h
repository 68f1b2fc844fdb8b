// What is on the screen, as a plain value.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/estimate.h"
#include "sink/text/table.h"

namespace tusk {

struct ScreenLine {
    std::vector<Cell> cells;  // side by side
    bool is_highlighted = false;

    size_t width() const;
};
using ScreenLines = std::vector<ScreenLine>;

// Exactly `columns` wide: padded, or cut with an ellipsis.
Cell fitted(Cell cell, size_t columns, const Style& style, Align align = Align::left);

// Of UTF-8 text.
void drop_last_character(std::string& text);

// The wider side of the interval, where there is no room for both: "±3%", "+12x", "<40".
std::string short_margin(const Estimate& figure, const Style& style);

// One character, filled from below. It is blank only for 0.
std::string_view level_glyph(double fraction, const Style& style);

// The last `columns` values, scaled to the highest of them, the newest at the right edge.
std::string sparkline(std::span<const double> values, size_t columns, const Style& style);

}  // namespace tusk
