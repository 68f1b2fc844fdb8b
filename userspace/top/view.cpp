#include "top/view.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/window_words.h"
#include "top/flow_panel.h"
#include "top/size_panel.h"

namespace tusk {
namespace {

constexpr size_t least_flow_lines = 3;

void append(ScreenLines& lines, const ScreenLines& more) {
    lines.insert(lines.end(), more.begin(), more.end());
}

ScreenLines help_lines() {
    constexpr std::pair<const char*, const char*> entries[] = {
        {"KEYS", ""},
        {"  s", "Sort by bits or by packets"},
        {"  g", "Group by flow, pair, source, destination, port or prefix"},
        {"  b", "Sum all traffic by peer, service, process or container"},
        {"  f /", "Filter, as in tcpdump: tcp and net 10.0.0.0/8. Esc removes it"},
        {"  p space", "Pause the screen; counting goes on"},
        {"  up down", "Select a row, to see its details under the list"},
        {"  ? h", "This help"},
        {"  q", "Quit"},
        {"", ""},
        {"FIGURES", ""},
        {"  RATE", "IP bits a second in the last window"},
        {"  +/-", "The 95% interval. A figure without one is exact"},
        {"  SHARE", "Of the bytes on the same interface and direction"},
        {"  TREND", "The rate in each window, scaled to the row's own peak"},
        {"  OWNER", "Process[pid], user, and container or unit; blank if unknown"},
        {"  FLOW SIZES", "Flows by their packets: 8+ is 8 to 15. Not filtered or grouped"},
        {"", ""},
        {"", "Press any key to go back."},
    };
    ScreenLines lines;
    for (const auto& [term, meaning] : entries) {
        lines.push_back({{{fmt::format("{:14}", term), Tone::strong}, meaning}});
    }
    return lines;
}

ScreenLine title_line(const Window& window, bool is_paused) {
    return {{{"tusk  ", Tone::strong},
             {is_paused ? "PAUSED  " : "", Tone::warning},
             {accuracy_text(window), window.exact ? Tone::good : Tone::warning},
             fmt::format("  {} to {}  {}", human_duration(window.length()),
                         local_time(window.end, "%T"), window.host)}};
}

std::vector<double> source_trend(const History& history, const Place& place, SortBy sort) {
    std::vector<double> trend;
    for (const Window& window : history) {
        double& rate = trend.emplace_back();
        for (const SourceTotals& totals : window.sources) {
            if (totals.source.place == place) {
                rate += rate_in(window, static_cast<double>(totals.packets),
                                static_cast<double>(totals.bytes), sort);
            }
        }
    }
    return trend;
}

// The title says when figures with drops are offered load.
std::string queue_note(const SourceTotals& totals) {
    if (const uint64_t drops = totals.queue_drops.value_or(0); drops > 0) {
        return human_count(static_cast<double>(drops)) + " dropped ";
    }
    return totals.is_offered_load ? "offered load " : "";
}

// The busiest, if there are more than `most`.
ScreenLines source_lines(const History& history, SortBy sort, const Style& style, size_t most) {
    std::vector<SourceTotals> sources = history.back().sources;
    if (sources.size() > most) {
        std::ranges::stable_sort(sources, std::greater(), &SourceTotals::bytes);
        sources.resize(most);
    }
    size_t name_width = 0;
    for (const SourceTotals& totals : sources) {
        name_width =
            std::max(name_width, display_width(printable(place_text(totals.source.place))));
    }
    ScreenLines lines;
    for (const SourceTotals& totals : sources) {
        const Place& place = totals.source.place;
        const double bits = source_trend(history, place, SortBy::bytes).back();
        const double packets = source_trend(history, place, SortBy::packets).back();
        const std::string note = queue_note(totals);
        const size_t trend_columns = TopView::windows_kept - note.size();
        lines.push_back({{fitted(place_text(place), name_width, style),
                          {fmt::format(" {:>12}", human_bit_rate(bits)), Tone::strong},
                          fmt::format(" {:>6} packets/s ", human_count(packets)),
                          {note, Tone::warning},
                          {sparkline(source_trend(history, place, sort), trend_columns, style),
                           Tone::accent}}});
    }
    return lines;
}

ScreenLine key_line(const Controls& controls, const Grouping& counted) {
    const std::pair<const char*, std::string> keys[] = {
        {"q", "quit"},
        {"?", "help"},
        {"p", controls.is_paused ? "resume" : "pause"},
        {"s", fmt::format("sort: {}", name_of(controls.sort))},
        {"g", "group: " + controls.grouping.value_or(counted).to_string()},
        {"b", controls.by ? fmt::format("by: {}", name_of(*controls.by)) : "by"},
        {"f", controls.filter.empty()
                  ? "filter"
                  : "filter: " + (controls.filter_text.empty() ? "on" : controls.filter_text)}};
    ScreenLine line;
    for (const auto& [key, meaning] : keys) {
        line.cells.emplace_back(key, Tone::accent);
        line.cells.emplace_back(" " + meaning + "  ");
    }
    return line;
}

// Its end stays in view.
ScreenLine prompt_line(std::string_view typed, const Style& style) {
    constexpr std::string_view label = "filter> ";
    const size_t room = std::max(style.width, label.size() + 1) - label.size() - 1;
    return {{{label, Tone::accent},
             typed.substr(typed.size() - std::min(typed.size(), room)),
             {"_", Tone::strong}}};
}

}  // namespace

TopView::TopView(std::string subject, Controls controls)
    : subject_(std::move(subject)), controls_(std::move(controls)) {}

void TopView::add(Window window) {
    History& windows = controls_.is_paused ? arrived_ : history_;
    windows.push_back(std::move(window));
    if (windows.size() > windows_kept) {
        windows.pop_front();
    }
}

void TopView::press(int key) {
    notice_.clear();
    controls_.press(key, history_.empty() ? Grouping() : history_.back().grouping);
    for (Window& window : std::exchange(arrived_, {})) {
        add(std::move(window));
    }
}

ScreenLines TopView::render(const Style& style, size_t height) {
    const ScreenLines bottom = footer(style);
    const size_t room = height - std::min(height, bottom.size());
    ScreenLines lines = controls_.shows_help ? help_lines() : body(style, room);
    lines.resize(room);
    append(lines, bottom);
    lines.resize(height);
    return lines;
}

ScreenLines TopView::body(const Style& style, size_t height) {
    if (history_.empty()) {
        return {{{{"tusk  ", Tone::strong}, "waiting for the first window of " + subject_}}};
    }
    ScreenLines lines{title_line(history_.back(), controls_.is_paused)};
    append(lines, source_lines(history_, controls_.sort, style, height / 5));
    lines.emplace_back();

    const TopRows list = select_rows(history_, controls_);
    controls_.selected = std::min(controls_.selected, std::max<size_t>(list.rows.size(), 1) - 1);
    const size_t size_lines = height < 18 ? 0 : std::clamp<size_t>(height / 4, 6, 12);
    const size_t taken = lines.size() + (size_lines > 0 ? size_lines + 1 : 0);
    append(lines, flow_panel(list, history_.back(), controls_, style,
                             std::max(height, taken + least_flow_lines) - taken));
    if (size_lines > 0) {
        lines.emplace_back();
        append(lines, size_panel(history_, style, size_lines));
    }
    return lines;
}

ScreenLines TopView::footer(const Style& style) const {
    ScreenLines lines;
    if (const std::string& text = controls_.complaint.empty() ? notice_ : controls_.complaint;
        !text.empty()) {
        const std::string wrapped = Style{.width = style.width}.paragraph(text);
        for (const std::string_view line : split(trimmed(wrapped), '\n')) {
            lines.push_back({{{line, Tone::warning}}});
        }
        lines.resize(std::min<size_t>(lines.size(), 2));
    }
    lines.push_back(
        controls_.prompt
            ? prompt_line(*controls_.prompt, style)
            : key_line(controls_, history_.empty() ? Grouping() : history_.back().grouping));
    return lines;
}

}  // namespace tusk
