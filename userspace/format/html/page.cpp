#include "format/html/page.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/html/markup.h"
#include "format/html/size_charts.h"
#include "format/html/style_sheet.h"
#include "format/window_words.h"

namespace tusk {
namespace {

constexpr Style page_style{.unicode = true};

std::string paragraphs(std::span<const std::string> texts) {
    std::string markup;
    for (const std::string& text : texts) {
        markup += text.empty() ? "" : element("p", "", html_text(text)) + '\n';
    }
    return markup;
}

std::string page_header(const Window& window, std::span<const std::string> notes) {
    const std::string period =
        local_period(window.start, window.end) + " (" + human_duration(window.length()) + ") · ";
    const std::string accuracy =
        element("span", shows_only_exact_figures(window) ? "exact" : "inexact",
                html_text(accuracy_text(window)));
    return element("header", "",
                   element("h1", "", html_text(window.host.empty() ? "tusk" : window.host)) +
                       element("p", "", html_text(period) + accuracy) + paragraphs(notes));
}

std::string tile(std::string_view label, const std::string& figure, const std::string& error = "") {
    const std::string after = error.empty() ? "" : " " + element("small", "inexact", error);
    return figure.empty() ? ""
                          : element("div", "tile", element("b", "", figure + after).append(label));
}

std::string tiles(const PageContent& content) {
    const Window& window = content.window;
    const auto bytes = static_cast<double>(window.totals.bytes);
    const Estimate flows = whole(window.flows);
    return element(
        "div", "row",
        tile("in all", human_bytes(bytes)) +
            tile("packets", human_count(static_cast<double>(window.totals.packets))) +
            tile("on average", bit_rate_text(bytes, window.length())) +
            tile("in the busiest window", human_bit_rate(peak_bit_rate(content.timeline))) +
            tile("flows ended", human_count(flows.est), margin(flows, human_count, page_style)));
}

std::string error_bar(const Estimate& figure, double longest) {
    const Estimate percent = figure.scaled(100 / std::max(longest, 1.0));
    std::string shapes = fmt::format(R"(<rect y="2" height="10" width="{:.1f}%"/>)", percent.est);
    if (!figure.is_exact()) {
        shapes += fmt::format(R"(<line x1="{0:.1f}%" x2="{1:.1f}%" y1="7" y2="7"/>)"
                              R"(<line x1="{0:.1f}%" x2="{0:.1f}%" y1="2" y2="12"/>)"
                              R"(<line x1="{1:.1f}%" x2="{1:.1f}%" y1="2" y2="12"/>)",
                              percent.lo, percent.hi);
    }
    return element("td", "bar", element("svg", "", shapes));
}

std::string figure_cells(const Estimate& figure, std::string (*unit)(double)) {
    return element("td", "number", unit(whole(figure).est)) +
           element("td", "margin", margin(whole(figure), unit, page_style));
}

std::string name_cell(const std::string& name, const std::string& more) {
    return element("td", "flow", html_text(name) + element("small", "", html_text(more)));
}

// Each row's name is the markup of its first cell.
std::string traffic_table(std::string_view heading, const std::vector<Group>& rows,
                          const Window& window, SortBy sort) {
    const auto sorted_by = sort == SortBy::bytes ? &Group::bytes : &Group::packets;
    double longest = 0;
    for (const Group& row : rows) {
        longest = std::max(longest, (row.*sorted_by).hi);
    }
    std::string markup =
        fmt::format(R"(<tr><th>{}</th><th>By {}</th><th class="number">Bytes</th><th></th>)"
                    R"(<th class="number">Packets</th><th></th><th class="number">Mean rate</th>)"
                    R"(<th class="number">Share</th></tr>)",
                    heading, name_of(sort));
    for (const Group& row : rows) {
        const double share = share_of_link(row.place, row.bytes.est, window);
        markup += '\n' + element("tr", "",
                                 row.name + error_bar(row.*sorted_by, longest) +
                                     figure_cells(row.bytes, human_bytes) +
                                     figure_cells(row.packets, human_count) +
                                     element("td", "number",
                                             bit_rate_text(row.bytes.est, window.length())) +
                                     element("td", "number", html_text(human_percent(share))));
    }
    return rows.empty() ? element("p", "", "None.") : element("table", "", markup);
}

std::vector<Group> group_rows(const Window& window) {
    std::vector<Group> rows = groups_and_rest(window);
    for (Group& row : rows) {
        row.name = name_cell(group_text(row), place_text(row.place));
    }
    return rows;
}

std::string flows_card(const PageContent& content) {
    const Window& window = content.window;
    if (window.by) {
        return element("section", "",
                       element("h2", "", fmt::format("All traffic by {}", name_of(*window.by))) +
                           traffic_table("Name", group_rows(window), window, content.sort));
    }
    std::vector<Group> rows;
    for (const Elephant& flow : window.elephants) {
        const std::string more =
            joined({place_text(flow.place), flow.names.service, flow.names.src_host,
                    flow.names.dst_host, owner_text(flow.owner)},
                   " · ");
        rows.push_back({flow.place, name_cell(flow_text(flow.key, window.grouping).line(), more),
                        flow.packets, flow.bytes});
    }
    std::ranges::move(group_rows(window), std::back_inserter(rows));
    const std::string title =
        window.grouping.is_flow() ? "Top flows" : "Top flows by " + window.grouping.to_string();
    const std::string rest[] = {unlisted_text(window)};
    return element("section", "",
                   element("h2", "", title) + traffic_table("Flow", rows, window, content.sort) +
                       paragraphs(rest));
}

std::string page_footer(const PageContent& content) {
    const Window& window = content.window;
    std::vector<std::string> lines = split_lines(window, page_style);
    if (window.lifetimes) {
        lines.push_back("Lifetimes: " + lifetimes_text(*window.lifetimes, page_style));
    }
    lines.push_back(uncounted_text(window.totals));
    lines.push_back(dropped_text(window));
    std::ranges::move(queue_lines(window), std::back_inserter(lines));
    return element("footer", "", paragraphs(lines));
}

std::string page_body(const PageContent& content) {
    if (content.timeline.empty()) {
        return element("h1", "", "tusk") + paragraphs(content.notes);
    }
    return joined({page_header(content.window, content.notes), tiles(content),
                   traffic_chart(content.timeline, content.filtered), flows_card(content),
                   element("div", "row", size_charts(content.window)), page_footer(content)},
                  "\n");
}

}  // namespace

std::string html_page(const PageContent& content) {
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{}</title>
<style>{}</style>
</head>
<body>
{}
</body>
</html>
)",
                       html_text(joined({"tusk", content.window.host}, ": ")), style_sheet,
                       page_body(content));
}

}  // namespace tusk
