#include "top/view.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/human.h"
#include "base/text.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/window_words.h"
#include "top/flow_panel.h"
#include "top/size_panel.h"

namespace tusk {
namespace {

constexpr size_t least_size_lines = 7;
constexpr size_t most_size_lines = 12;

void append(ScreenLines& lines, const ScreenLines& more) {
    lines.insert(lines.end(), more.begin(), more.end());
}

ScreenLines help_lines() {
    constexpr std::pair<const char*, const char*> entries[] = {
        {"KEYS", ""},
        {"  1-5 Tab", "Flows, peers, services, processes or containers"},
        {"  up down", "Select a row, to see its details under the list"},
        {"  Enter Esc", "Open the selected group to see its flows, and go back"},
        {"  t", "Rates over the last window, the last 10 or the last 30"},
        {"  s", "Show and sort by bits or by packets"},
        {"  g", "Group flows by pair, source, destination, port or prefix"},
        {"  f /", "Filter, as in tcpdump: tcp and net 10.0.0.0/8. Esc removes it"},
        {"  z", "Always show the sizes of flows, in packets: 8+ is 8 to 15"},
        {"  p space", "Pause the screen; counting goes on"},
        {"  q", "Quit"},
        {"", ""},
        {"FIGURES", ""},
        {"  IN OUT", "IP bits a second. With +/- or as a range, a 95% interval"},
        {"  peak", "The highest rate over 10 ms in the last window"},
        {"  SHARE", "Of the interface's bytes, in and out together"},
        {"  RTT LIMIT", "A local TCP socket's round trip, and what holds it back"},
        {"  TREND", "The rate in each window, scaled to the row's own peak"},
        {"  OWNER", "Process[pid], user, and container or unit; blank if unknown"},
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
    using Tenths = std::chrono::duration<int64_t, std::deci>;  // or "1 s" would flicker to "999 ms"
    const Duration length = window.length();
    return {{{"tusk  ", Tone::strong},
             {is_paused ? "PAUSED  " : "", Tone::warning},
             {accuracy_text(window), shows_only_exact_figures(window) ? Tone::good : Tone::warning},
             fmt::format("  {} to {}  {}",
                         human_duration(
                             length < 5 * Tenths(1) ? length : std::chrono::round<Tenths>(length)),
                         local_time(window.end, "%T"), window.host)}};
}

std::vector<double> source_trend(std::span<const Window> history, const Place& place, SortBy sort) {
    std::vector<double> trend;
    for (const Window& window : history) {
        double& rate = trend.emplace_back();
        for (const SourceTotals& totals : window.sources) {
            if (totals.source.place == place) {
                rate += rate_in(window, Traffic::exactly(totals.amount()), sort).est;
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
ScreenLines source_lines(std::span<const Window> history, SortBy sort, const Style& style,
                         size_t most) {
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
        const auto peak = static_cast<double>(totals.peak_bits_per_second.value_or(0));
        ScreenLine& line = lines.emplace_back(ScreenLine{
            {fitted(place_text(place), name_width, style),
             {fmt::format(" {:>12}", human_bit_rate(bits)), Tone::strong},
             totals.peak_bits_per_second ? fmt::format("  peak {:>11}", human_bit_rate(peak)) : "",
             fmt::format(" {:>6} packets/s ", human_count(packets)),
             {queue_note(totals), Tone::warning}}});
        const size_t room = style.width - std::min(style.width, line.width());
        line.cells.emplace_back(sparkline(source_trend(history, place, sort),
                                          std::min(room, History::windows_kept), style),
                                Tone::accent);
    }
    return lines;
}

ScreenLine view_line(const Controls& controls) {
    const Cell unit(controls.sort == SortBy::bytes ? " in bit/s" : " in packets/s", Tone::faint);
    if (const auto& group = controls.opened) {
        const std::string name =
            controls.by
                ? fmt::format("{} {}", name_of(*controls.by), group_text({.name = group->name}))
                : flow_text(group->key, controls.grouping.value_or(Grouping())).line();
        return {{{"Esc", Tone::accent}, " back  ", {"flows of " + name, Tone::strong}, unit}};
    }
    constexpr const char* names[] = {"flows", "peers", "services", "processes", "containers"};
    ScreenLine line;
    for (size_t view = 0; view < top_views.size(); ++view) {
        const bool is_shown = top_views.at(view) == controls.by;
        line.cells.emplace_back(std::to_string(view + 1), Tone::accent);
        line.cells.emplace_back(
            is_shown ? fmt::format("[{}] ", names[view]) : fmt::format(" {}  ", names[view]),
            is_shown ? Tone::strong : Tone::plain);
    }
    line.cells.push_back(unit);
    return line;
}

ScreenLine key_line(const Controls& controls, const Grouping& counted) {
    const std::pair<const char*, std::string> keys[] = {
        {"q", "quit"},
        {"?", "help"},
        {"p", controls.is_paused ? "resume" : "pause"},
        {"s", fmt::format("sort: {}", name_of(controls.sort))},
        controls.by ? std::pair("Enter", std::string("open"))
                    : std::pair("g", "group: " + controls.grouping.value_or(counted).to_string()),
        {"t", controls.span == History::windows_kept ? "shorter" : "longer"},
        {"f", controls.filter.empty() ? "filter" : "filter: " + controls.filter_text}};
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
    if (!controls_.is_paused) {
        controls_.fall_back(window);
        return history_.add(std::move(window));
    }
    arrived_.push_back(std::move(window));
    if (arrived_.size() > History::windows_kept) {
        arrived_.pop_front();
    }
}

const Window& TopView::latest() const {
    static const Window none;
    return history_.windows().empty() ? none : history_.windows().back();
}

void TopView::press(int key) {
    notice_.clear();
    const auto before = std::pair(controls_.selected, controls_.question());
    controls_.press(key, latest(), selected_ ? &*selected_ : nullptr);
    if (before != std::pair(controls_.selected, controls_.question())) {
        selected_.reset();
    }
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

// A selection that was moved stays with its row as the order changes.
void TopView::follow_selection(const TopRows& list) {
    size_t& position = controls_.selected;
    if (selected_ && position > 0) {
        const auto row = std::ranges::find(list.rows, selected_->identity, &TopRow::identity);
        position = row == list.rows.end() ? position : row - list.rows.begin();
    }
    position = std::min(position, std::max<size_t>(list.rows.size(), 1) - 1);
    selected_ = list.rows.empty() ? std::nullopt : std::optional<TwoWayRow>(list.rows[position]);
}

ScreenLines TopView::body(const Style& style, size_t height) {
    const std::span<const Window> windows = history_.windows();
    if (windows.empty()) {
        return {{{{"tusk  ", Tone::strong}, "waiting for the first window of " + subject_}}};
    }
    const TopRows& list = history_.rows(controls_);
    follow_selection(list);
    ScreenLines lines{title_line(list.window, controls_.is_paused)};
    for (const std::string& line : caveat_lines(list.window, Caveat::About::all)) {
        lines.push_back({{{line, Tone::warning}}});
    }
    append(lines, source_lines(windows, controls_.sort, style, height / 5));
    lines.push_back(view_line(controls_));

    // Unless they are asked for, the sizes get only lines that no row needs.
    const size_t room = height - std::min(height, lines.size() + flow_panel_frame);
    const size_t spare =
        room - std::min(room, controls_.shows_sizes ? room / 2 : list.rows.size() + 1);
    const size_t size_lines =
        spare < least_size_lines
            ? 0
            : std::clamp(height / 4, least_size_lines, std::min(spare, most_size_lines));
    append(lines, flow_panel(list, controls_, style,
                             std::max<size_t>(room - size_lines, 1) + flow_panel_frame));
    if (size_lines > 0) {
        lines.emplace_back();
        append(lines, size_panel(windows, style, size_lines - 1));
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
    lines.push_back(controls_.prompt ? prompt_line(*controls_.prompt, style)
                                     : key_line(controls_, latest().grouping));
    return lines;
}

}  // namespace tusk
