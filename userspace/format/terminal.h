// Standard output: what it can show, and how to share it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace tusk {

enum class Tone : uint8_t { plain, strong, faint, accent, good, warning };

// The default suits a file: plain ASCII, and lines as long as they need to be.
struct Style {
    bool colour = false;
    bool unicode = false;
    size_t width = 0;  // in columns; 0 is unlimited

    // Colour on a terminal unless NO_COLOR is set, Unicode if the locale is UTF-8, and the width
    // of the terminal or of COLUMNS. Ask again for each record: terminals are resized.
    static Style of_stdout();

    bool fits(size_t columns) const { return width == 0 || columns <= width; }
    // `text` made printable, and coloured if colour is on.
    std::string paint(std::string_view text, Tone tone) const;
    // The same as whole lines, broken between words to fit, each after `indent` spaces.
    std::string paragraph(std::string_view text, Tone tone = Tone::plain, size_t indent = 0) const;
};

// The terminal columns that printable text takes.
size_t display_width(std::string_view text);

// Writes in one piece, whichever threads share standard output. Throws SystemError.
void write_stdout(std::string_view record);

}  // namespace tusk
