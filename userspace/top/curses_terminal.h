#pragma once

#include <optional>

#include "base/time.h"
#include "top/keys.h"
#include "top/screen.h"

struct screen;

namespace tusk {

// Owns the terminal's full screen, and gives it back as it was.
class CursesTerminal {
public:
    // Call it before any thread starts: it keeps the terminal's signals from them all. Throws
    // UsageError unless standard input and output are a terminal.
    static void prepare();

    CursesTerminal();
    CursesTerminal(const CursesTerminal&) = delete;
    CursesTerminal& operator=(const CursesTerminal&) = delete;
    ~CursesTerminal();

    Style style() const;
    static size_t height();
    void draw(const ScreenLines& lines) const;
    // Empty if no key came in time. A terminal that has hung up gives key_hang_up.
    static std::optional<int> read_key(Duration timeout);

private:
    screen* screen_;
    Style style_ = Style::of_stdout();
};

}  // namespace tusk
