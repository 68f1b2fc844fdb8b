// What is on the screen, as a plain value.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "format/table.h"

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

// One character, filled from below. It is blank only for 0.
std::string_view level_glyph(double fraction, const Style& style);

// The last `columns` values, scaled to the highest of them, the newest at the right edge.
std::string sparkline(std::span<const double> values, size_t columns, const Style& style);

}  // namespace tusk
