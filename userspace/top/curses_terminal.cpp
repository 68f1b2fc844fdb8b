#include "top/curses_terminal.h"

#define NCURSES_NOMACROS  // they have names such as erase and move
#include <curses.h>
#include <poll.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <cstdlib>

#include "base/environment.h"
#include "base/error.h"

namespace tusk {
namespace {

// ncurses handles these, and must do so on the thread that draws.
void mask_terminal_signals(int how) {
    sigset_t signals;
    ::sigemptyset(&signals);
    ::sigaddset(&signals, SIGWINCH);
    ::sigaddset(&signals, SIGTSTP);
    ::pthread_sigmask(how, &signals, nullptr);
}

short colour_pair_of(Tone tone) {
    return static_cast<short>(tone);
}

attr_t attributes_of(Tone tone, const Style& style) {
    switch (tone) {
    case Tone::plain:
        return A_NORMAL;
    case Tone::strong:
        return A_BOLD;
    case Tone::faint:
        return A_DIM;
    default:
        return style.colour ? static_cast<attr_t>(COLOR_PAIR(colour_pair_of(tone))) : A_NORMAL;
    }
}

int key_of_code(int code) {
    switch (code) {
    case KEY_UP:
        return key_arrow_up;
    case KEY_DOWN:
        return key_arrow_down;
    case KEY_LEFT:
    case KEY_BTAB:
        return key_arrow_left;
    case KEY_RIGHT:
        return key_arrow_right;
    case KEY_PPAGE:
        return key_page_up;
    case KEY_NPAGE:
        return key_page_down;
    case KEY_BACKSPACE:
    case '\b':
        return key_backspace;
    case KEY_ENTER:
    case '\r':
        return key_enter;
    case KEY_F(1):
        return '?';
    default:
        return code < KEY_MIN ? code : key_other;
    }
}

}  // namespace

void CursesTerminal::prepare() {
    if (::isatty(STDIN_FILENO) == 0 || ::isatty(STDOUT_FILENO) == 0) {
        throw UsageError("top needs a terminal; for a pipe or a file add --format json or csv");
    }
    std::setlocale(LC_CTYPE, "");
    mask_terminal_signals(SIG_BLOCK);
}

CursesTerminal::CursesTerminal() : screen_(::newterm(nullptr, stdout, stdin)) {
    if (screen_ == nullptr || ::tigetstr("cup") == nullptr) {
        ::endwin();
        throw Error("cannot draw on a terminal of type '" + std::string(environment("TERM")) +
                    "'; try TERM=xterm, or use tusk run");
    }
    ::cbreak();
    ::noecho();
    ::curs_set(0);
    ::keypad(stdscr, true);
    ::set_escdelay(25);
    style_.unicode = MB_CUR_MAX > 1;
    style_.colour = style_.colour && ::has_colors();
    if (style_.colour) {
        ::start_color();
        ::use_default_colors();
        ::init_pair(colour_pair_of(Tone::accent), COLOR_CYAN, -1);
        ::init_pair(colour_pair_of(Tone::good), COLOR_GREEN, -1);
        ::init_pair(colour_pair_of(Tone::warning), COLOR_YELLOW, -1);
    }
    mask_terminal_signals(SIG_UNBLOCK);
}

CursesTerminal::~CursesTerminal() {
    mask_terminal_signals(SIG_BLOCK);
    ::endwin();
    ::delscreen(screen_);
}

Style CursesTerminal::style() const {
    Style style = style_;
    style.width = static_cast<size_t>(std::max(COLS, 1));
    return style;
}

size_t CursesTerminal::height() {
    return static_cast<size_t>(std::max(LINES, 1));
}

void CursesTerminal::draw(const ScreenLines& lines) const {
    ::erase();
    int row = 0;
    for (const ScreenLine& line : lines) {
        ::move(row++, 0);
        size_t room = style().width;
        for (const Cell& cell : line.cells) {
            const size_t columns = std::min(room, display_width(cell.text));
            ::attrset(static_cast<int>(line.is_highlighted ? A_REVERSE
                                                           : attributes_of(cell.tone, style_)));
            ::addstr(fitted(cell, columns, style_).text.c_str());
            room -= columns;
        }
    }
    ::refresh();
}

std::optional<int> CursesTerminal::read_key(Duration timeout) {
    ::timeout(static_cast<int>(timeout / std::chrono::milliseconds(1)));
    const int code = ::getch();
    pollfd input{.fd = STDIN_FILENO};
    if (code == ERR) {
        return ::poll(&input, 1, 0) > 0 ? std::optional<int>(key_hang_up) : std::nullopt;
    }
    return key_of_code(code);
}

}  // namespace tusk
