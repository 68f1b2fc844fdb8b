#include "top/controls.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/text.h"
#include "filter/compile.h"
#include "filter/match.h"
#include "top/keys.h"
#include "top/screen.h"

namespace tusk {
namespace {

constexpr size_t page_rows = 10;
constexpr int key_erase_line = 'U' - '@';

}  // namespace

void Controls::press(int key, const Grouping& counted) {
    has_quit = key == key_hang_up;
    if (has_quit || key == key_other) {
        return;
    }
    complaint.clear();
    if (prompt) {
        return type(key, counted);
    }
    if (shows_help) {
        shows_help = false;
        return;
    }
    switch (key) {
    case 'q':
        has_quit = true;
        break;
    case 's':
        sort = sort == SortBy::bytes ? SortBy::packets : SortBy::bytes;
        break;
    case 'g':
        next_grouping(counted);
        break;
    case 'b':
        next_sum(counted);
        break;
    case 'f':
    case '/':
        prompt = filter_text;
        break;
    case key_escape:
        apply_filter("", counted);
        break;
    case 'p':
    case ' ':
        is_paused = !is_paused;
        break;
    case 'h':
    case '?':
        shows_help = true;
        break;
    case 'j':
    case key_arrow_down:
    case key_page_down:
        selected += key == key_page_down ? page_rows : 1;
        break;
    case 'k':
    case key_arrow_up:
    case key_page_up:
        selected -= std::min<size_t>(selected, key == key_page_up ? page_rows : 1);
        break;
    default:
        break;
    }
}

void Controls::type(int key, const Grouping& counted) {
    std::string text = std::exchange(prompt, std::nullopt).value_or("");
    if (key == key_escape) {
        return;
    }
    if (key == key_enter) {
        try {
            return apply_filter(text, counted);
        } catch (const UsageError& error) {
            complaint = error.what();
        }
    } else if (key == key_backspace) {
        drop_last_character(text);
    } else if (key == key_erase_line) {
        text.clear();
    } else if (key >= ' ' && key < key_arrow_up && text.size() < max_filter_length) {
        text += static_cast<char>(key);
    }
    prompt = text;
}

void Controls::apply_filter(const std::string& text, const Grouping& counted) {
    auto program = compile_filter(text);
    if (!filter_applies_to(program, counted)) {
        throw UsageError("this looks at what --key " + counted.to_string() + " leaves out");
    }
    filter = std::move(program);
    filter_text = trimmed(text);
    selected = 0;
}

void Controls::next_grouping(const Grouping& counted) {
    std::vector<Grouping> round{counted};
    for (const char* name : {"pair", "src", "dst", "dport", "src/24,48", "dst/24,48"}) {
        if (const Grouping key = Grouping::parse(name); key != counted && counted.refines(key)) {
            round.push_back(key);
        }
    }
    const auto current = std::ranges::find(round, grouping.value_or(counted));
    grouping = current < round.end() - 1 ? std::optional(*(current + 1)) : std::nullopt;
    by.reset();
    selected = 0;
}

void Controls::next_sum(const Grouping& counted) {
    const auto next = static_cast<By>(by ? static_cast<uint8_t>(*by) + 1 : 0);
    by = by != By::container && can_sum_by(next, counted) ? std::optional(next) : std::nullopt;
    grouping.reset();
    selected = 0;
}

}  // namespace tusk
