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

void Controls::press(int key, const Window& latest, const TwoWayRow* selected_row) {
    const Grouping& counted = latest.grouping;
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
    if (key >= '1' && key < '1' + std::ssize(top_views)) {
        return show(key - '1', latest);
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
    case key_tab:
    case key_arrow_right:
        step_view(1, latest);
        break;
    case key_arrow_left:
        step_view(top_views.size() - 1, latest);
        break;
    case key_enter:
        open(selected_row);
        break;
    case 't':
        span = span == 1 ? 10 : span == 10 ? 30 : 1;
        break;
    case 'z':
        shows_sizes = !shows_sizes;
        break;
    case 'f':
    case '/':
        prompt = filter_text;
        break;
    case key_escape:
    case key_backspace:
        go_back(counted);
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
    opened.reset();
    selected = 0;
}

void Controls::fall_back(const Window& latest) {
    const Grouping& counted = latest.grouping;
    if ((!by || can_sum_by(*by, latest)) && counted.refines(grouping.value_or(counted))) {
        return;
    }
    complaint = by && can_sum_by(*by, counted)
                    ? "a capture does not say which end is the peer; press g to group by address"
                    : "--key " + counted.to_string() + " has left out what that view needs";
    by.reset();
    grouping.reset();
    opened.reset();
}

void Controls::show(size_t view, const Window& latest) {
    by = top_views.at(view);
    grouping.reset();
    opened.reset();
    selected = 0;
    fall_back(latest);
}

void Controls::step_view(size_t steps, const Window& latest) {
    size_t view = std::ranges::find(top_views, by) - top_views.begin();
    do {
        view = (view + steps) % top_views.size();
    } while (view > 0 && !can_sum_by(top_views.at(view).value_or(By::peer), latest));
    show(view, latest);
}

void Controls::open(const TwoWayRow* row) {
    if (row != nullptr && !row->identity.is_rest && !opened && (by || grouping)) {
        opened = row->identity;
        selected = 0;
    }
}

void Controls::go_back(const Grouping& counted) {
    if (!std::exchange(opened, std::nullopt)) {
        apply_filter("", counted);
    }
    selected = 0;
}

}  // namespace tusk
