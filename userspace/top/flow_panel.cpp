#include "top/flow_panel.h"

#include <algorithm>

#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/window_words.h"

namespace tusk {
namespace {

enum Field : uint8_t {
    place_field,
    flow_field,
    service_field,
    rate_field,
    margin_field,
    other_rate_field,
    share_field,
    trend_field,
    owner_field,
    field_count,
};
using Fields = std::array<Cell, field_count>;
using Widths = std::array<size_t, field_count>;

constexpr size_t widest_trend = 30;

// Until the line fits, each of these in turn narrows a column, at most to this width.
constexpr std::pair<Field, size_t> economies[] = {
    {owner_field, 32},  {trend_field, 12}, {owner_field, 20}, {other_rate_field, 0},
    {service_field, 0}, {trend_field, 8},  {share_field, 0},  {owner_field, 12},
    {place_field, 10},  {trend_field, 6},  {owner_field, 8},  {flow_field, 24},
    {trend_field, 0},   {owner_field, 0},  {place_field, 0},  {flow_field, 0}};

std::string rate_text(const Elephant& flow, const Window& window, SortBy sort) {
    const double value = rate_in(window, flow.packets.est, flow.bytes.est, sort);
    return sort == SortBy::bytes ? human_bit_rate(value) : human_count(value);
}

Fields headings(const Grouping& grouping, const Controls& controls) {
    const bool by_bytes = controls.sort == SortBy::bytes;
    const std::string subject = controls.by          ? uppercase(name_of(*controls.by))
                                : grouping.is_flow() ? "FLOW"
                                                     : "GROUP";
    return {"ON",      subject,
            "SERVICE", by_bytes ? "RATE" : "PACKETS/S",
            "",        by_bytes ? "PACKETS/S" : "RATE",
            "SHARE",   "TREND",
            "OWNER"};
}

// The trend is drawn once its width is known.
Fields fields_of(const TopRow& row, const Grouping& grouping, const Window& window, SortBy sort,
                 const Style& style) {
    const bool by_bytes = sort == SortBy::bytes;
    const Elephant& flow = row.flow;
    const Estimate& amount = by_bytes ? flow.bytes : flow.packets;
    const bool one_interface = std::ranges::all_of(window.sources, [&](const SourceTotals& totals) {
        return totals.source.place.interface == flow.place.interface;
    });
    return {place_text(one_interface ? Place{"", flow.place.direction} : flow.place),
            row.name.empty() ? flow_text(flow.key, grouping, flow.names).line() : row.name,
            {flow.names.service, Tone::faint},
            {rate_text(flow, window, sort), Tone::strong},
            {short_margin(amount, style), Tone::warning},
            rate_text(flow, window, by_bytes ? SortBy::packets : SortBy::bytes),
            human_percent(share_of_link(flow.place, flow.bytes.est, window)),
            {std::string(widest_trend, ' '), Tone::accent},
            owner_text(flow.owner)};
}

// A column that is empty in every row has no width.
Widths choose_widths(const Fields& heading, const std::vector<Fields>& rows, size_t screen_width) {
    Widths widths{};
    for (const Fields& row : rows) {
        for (size_t i = 0; i < field_count; ++i) {
            if (!row[i].text.empty()) {
                widths[i] = std::max(
                    {widths[i], display_width(row[i].text), display_width(heading[i].text)});
            }
        }
    }
    for (const auto& [field, least] : economies) {
        size_t used = 0;
        for (const size_t width : widths) {
            used += width > 0 ? width + 1 : 0;
        }
        if (used > screen_width + 1 && widths[field] > least) {
            const size_t excess = std::min(used - screen_width - 1, widths[field]);
            widths[field] =
                least == 0 && field != flow_field ? 0 : std::max(least, widths[field] - excess);
        }
    }
    return widths;
}

ScreenLine line_of(const Fields& row, const Widths& widths, const Style& style) {
    ScreenLine line;
    for (size_t i = 0; i < field_count; ++i) {
        const bool is_number = i == rate_field || i == other_rate_field || i == share_field;
        if (widths[i] > 0) {
            line.cells.push_back(
                fitted(row[i], widths[i], style, is_number ? Align::right : Align::left));
            line.cells.emplace_back(" ");
        }
    }
    return line;
}

// The flow is repeated only if its row had to cut it.
ScreenLine details_of(const Elephant& flow, const std::string& cut_flow, const Style& style) {
    const std::string text =
        joined({cut_flow, owner_text(flow.owner), flow.names.service,
                with_margin(whole(flow.bytes), human_bytes, style) + " in " +
                    with_margin(whole(flow.packets), human_count, style) + " packets"},
               ", ");
    return {{{text, Tone::faint}}};
}

}  // namespace

ScreenLines flow_panel(const TopRows& list, const Window& window, const Controls& controls,
                       const Style& style, size_t height) {
    ScreenLines lines;
    if (list.rows.empty()) {
        lines.push_back(
            {{{controls.filter.empty() ? "No traffic in this window."
                                       : "No flow that passes the filter sent in this window.",
               Tone::faint}}});
        lines.resize(height);
        return lines;
    }
    const size_t shown = std::min(height - 2, list.rows.size());
    const size_t first = std::max(controls.selected + 1, shown) - shown;
    std::vector<Fields> rows;
    for (const TopRow& row : std::span(list.rows).subspan(first, shown)) {
        rows.push_back(fields_of(row, list.grouping, window, controls.sort, style));
    }
    const Fields heading = headings(list.grouping, controls);
    const Widths widths = choose_widths(heading, rows, style.width);

    lines.push_back(line_of(heading, widths, style));
    for (Cell& cell : lines.back().cells) {
        cell.tone = Tone::strong;
    }
    for (size_t i = 0; i < shown; ++i) {
        rows[i][trend_field].text =
            sparkline(list.rows[first + i].trend, widths[trend_field], style);
        lines.push_back(line_of(rows[i], widths, style));
        lines.back().is_highlighted = first + i == controls.selected;
    }
    lines.resize(height - 1);
    const std::string& name = rows[controls.selected - first][flow_field].text;
    lines.push_back(details_of(list.rows[controls.selected].flow,
                               display_width(name) > widths[flow_field] ? name : "", style));
    return lines;
}

}  // namespace tusk
