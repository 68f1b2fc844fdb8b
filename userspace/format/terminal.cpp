#include "format/terminal.h"

#include <fmt/core.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cwchar>
#include <mutex>

#include "base/descriptor.h"
#include "base/environment.h"
#include "base/text.h"

namespace tusk {
namespace {

bool locale_is_utf8() {
    for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
        if (const std::string locale = lowercase(environment(name)); !locale.empty()) {
            return locale.find("utf-8") != std::string::npos ||
                   locale.find("utf8") != std::string::npos;
        }
    }
    return false;
}

size_t stdout_width() {
    if (winsize size{}; ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) {
        return size.ws_col;
    }
    const std::string_view columns = environment("COLUMNS");
    size_t width = 0;
    std::from_chars(columns.data(), columns.data() + columns.size(), width);
    return width;
}

}  // namespace

Style Style::of_stdout() {
    return {.colour = ::isatty(STDOUT_FILENO) == 1 && environment("NO_COLOR").empty() &&
                      environment("TERM") != "dumb",
            .unicode = locale_is_utf8(),
            .width = stdout_width()};
}

std::string Style::paint(std::string_view text, Tone tone) const {
    if (!colour || tone == Tone::plain || text.empty()) {
        return printable(text);
    }
    constexpr int codes[] = {0, 1, 2, 36, 32, 33};
    return fmt::format("\x1b[{}m{}\x1b[0m", codes[static_cast<size_t>(tone)], printable(text));
}

std::string Style::paragraph(std::string_view text, Tone tone, size_t indent) const {
    const std::string safe = printable(text);
    std::string result;
    std::string line;
    const auto end_line = [&] {
        result += std::string(indent, ' ') + paint(line, tone) + '\n';
        line.clear();
    };
    for (const std::string_view word : split(safe, ' ')) {
        if (!line.empty() && !fits(indent + display_width(line) + 1 + display_width(word))) {
            end_line();
        }
        line.append(line.empty() ? "" : " ").append(word);
    }
    end_line();
    return result;
}

size_t display_width(std::string_view text) {
    // The C library knows the widths, but tells them only in a UTF-8 locale.
    static const locale_t utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t previous = ::uselocale(utf8);
    size_t width = 0;
    while (!text.empty()) {
        wchar_t character = 0;
        std::mbstate_t state{};
        const size_t length = std::mbrtowc(&character, text.data(), text.size(), &state);
        const int columns = ::wcwidth(character);
        const bool decoded = length > 0 && length <= text.size();
        width += decoded && columns >= 0 ? columns : 1;
        text.remove_prefix(decoded ? length : 1);
    }
    ::uselocale(previous);
    return width;
}

void write_stdout(std::string_view record) {
    static std::mutex mutex;
    const std::lock_guard lock(mutex);
    write_all(STDOUT_FILENO, record, "standard output");
}

}  // namespace tusk
