#include "format/table.h"

#include <algorithm>

#include "base/text.h"

namespace tusk {

Cell::Cell(std::string_view content, Tone shade) : text(printable(content)), tone(shade) {}

Table::Table(std::vector<Column> columns, size_t indent)
    : columns_(std::move(columns)), widths_(columns_.size()), indent_(indent) {}

void Table::add_row(std::vector<Cell> cells) {
    cells.resize(columns_.size());
    for (size_t i = 0; i < cells.size(); ++i) {
        if (!cells[i].text.empty()) {
            const size_t width = cells[i].runs_on ? 1 : display_width(cells[i].text);
            widths_[i] = std::max({widths_[i], width, display_width(columns_[i].heading)});
        }
    }
    rows_.push_back({.cells = std::move(cells)});
}

void Table::add_note(std::string text) {
    rows_.back().note = std::move(text);
}

size_t Table::width_with_gap(size_t gap) const {
    size_t total = 0;
    for (size_t i = 0; i < columns_.size(); ++i) {
        if (widths_[i] > 0) {
            total += widths_[i] + (total == 0 ? 0 : columns_[i].align == Align::suffix ? 1 : gap);
        }
    }
    return indent_ + total;
}

std::string Table::render_line(const std::vector<Cell>& cells, const Style& style) const {
    const size_t gap = style.fits(width_with_gap(2)) ? 2 : 1;
    std::string line(indent_, ' ');
    bool first = true;
    for (size_t i = 0; i < cells.size(); ++i) {
        if (widths_[i] == 0) {
            continue;
        }
        const Align align = columns_[i].align;
        const std::string padding(widths_[i] - std::min(widths_[i], display_width(cells[i].text)),
                                  ' ');
        const std::string text = style.paint(cells[i].text, cells[i].tone);
        line.append(first ? 0 : align == Align::suffix ? 1 : gap, ' ');
        line += align == Align::right ? padding + text : text + padding;
        first = false;
    }
    line.erase(line.find_last_not_of(' ') + 1);
    return line + '\n';
}

std::string Table::render(const Style& style) const {
    std::vector<Cell> headings;
    headings.reserve(columns_.size());
    for (const Column& column : columns_) {
        headings.emplace_back(column.heading, Tone::faint);
    }
    std::string text = render_line(headings, style);
    if (text == "\n") {
        text.clear();
    }
    for (const Row& row : rows_) {
        text += render_line(row.cells, style);
        if (!row.note.empty()) {
            text += style.paragraph(row.note, Tone::faint, indent_ + 4);
        }
    }
    return text;
}

}  // namespace tusk
