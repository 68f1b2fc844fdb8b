#include "top/screen.h"

#include <algorithm>
#include <cmath>

namespace tusk {

size_t ScreenLine::width() const {
    size_t columns = 0;
    for (const Cell& cell : cells) {
        columns += display_width(cell.text);
    }
    return columns;
}

Cell fitted(Cell cell, size_t columns, const Style& style, Align align) {
    std::string& text = cell.text;
    if (display_width(text) > columns) {
        while (!text.empty() && display_width(text) >= columns) {
            drop_last_character(text);
        }
        text += columns == 0 ? "" : style.unicode ? "…" : "~";
    }
    text.insert(align == Align::right ? 0 : text.size(), columns - display_width(text), ' ');
    return cell;
}

void drop_last_character(std::string& text) {
    while (!text.empty()) {
        const bool continues = (text.back() & 0xc0) == 0x80;
        text.pop_back();
        if (!continues) {
            return;
        }
    }
}

std::string_view level_glyph(double fraction, const Style& style) {
    constexpr std::string_view blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    constexpr std::string_view ascii = " _..--==#";
    const auto level = static_cast<size_t>(std::ceil(8 * std::clamp(fraction, 0.0, 1.0)));
    return style.unicode ? blocks[level] : ascii.substr(level, 1);
}

std::string sparkline(std::span<const double> values, size_t columns, const Style& style) {
    values = values.last(std::min(columns, values.size()));
    const double highest = values.empty() ? 0 : std::ranges::max(values);
    std::string line(columns - values.size(), ' ');
    for (const double value : values) {
        // A gap above keeps the lines of neighbouring rows apart.
        line += level_glyph(highest > 0 ? 0.87 * value / highest : 0, style);
    }
    return line;
}

}  // namespace tusk
