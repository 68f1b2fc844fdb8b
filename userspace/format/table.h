#pragma once

#include <string>
#include <vector>

#include "format/terminal.h"

namespace tusk {

enum class Align : uint8_t {
    left,
    right,
    suffix,  // left, one space after the column before: for a figure's margin
};

struct Column {
    std::string heading;
    Align align = Align::left;
};

struct Cell {
    Cell() = default;
    Cell(std::string_view content, Tone shade = Tone::plain);
    Cell(const std::string& content, Tone shade = Tone::plain)
        : Cell(std::string_view(content), shade) {}
    Cell(const char* content, Tone shade = Tone::plain) : Cell(std::string_view(content), shade) {}

    std::string text;  // printable
    Tone tone = Tone::plain;
    bool runs_on = false;  // over the empty cells to its right, instead of widening its column
};

// Aligned columns. A column whose cells are all empty is left out, and so is the line of headings
// if they are all empty.
//
//   Table table({{"NAME"}, {"BYTES", Align::right}});
//   table.add_row({name, {human_bytes(bytes), Tone::strong}});
//   write_stdout(table.render(Style::of_stdout()));
class Table {
public:
    explicit Table(std::vector<Column> columns, size_t indent = 0);

    // A short row ends in empty cells.
    void add_row(std::vector<Cell> cells);
    // A faint line under the last row, which widens no column.
    void add_note(std::string text);

    // The least that it needs, with one space between columns. It takes two where there is room.
    size_t width() const { return width_with_gap(1); }
    std::string render(const Style& style) const;

private:
    struct Row {
        std::vector<Cell> cells;
        std::string note;
    };

    size_t width_with_gap(size_t gap) const;
    std::string render_line(const std::vector<Cell>& cells, const Style& style) const;

    std::vector<Column> columns_;
    std::vector<size_t> widths_;  // 0 while a column is empty
    std::vector<Row> rows_;
    size_t indent_;
};

}  // namespace tusk
