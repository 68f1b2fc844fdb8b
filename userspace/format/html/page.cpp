#include "format/html/page.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/text.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/html/markup.h"
#include "format/html/size_charts.h"
#include "format/html/style_sheet.h"
#include "format/html/traffic_chart.h"
#include "format/html/traffic_table.h"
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
                       element("p", "", html_text(period) + accuracy) + paragraphs(notes) +
                       paragraphs(caveat_lines(window, Caveat::About::all)));
}

std::string tile(std::string_view label, const std::string& figure, const std::string& error = "") {
    const std::string after = error.empty() ? "" : " " + element("small", "inexact", error);
    return figure.empty() ? ""
                          : element("div", "tile", element("b", "", figure + after).append(label));
}

std::string tiles(const PageContent& content) {
    const Window& window = content.window;
    const ByDirection<Traffic> traffic = traffic_by_direction(window);
    std::string markup;
    for (const Direction direction : directions_of(window)) {
        const auto label = [direction](const char* what) {
            return joined({what, std::string(direction_text(direction))}, " ");
        };
        const Estimate bytes = whole(traffic[direction].bytes);
        markup += tile(label(window.matched ? "matching traffic" : "traffic"),
                       human_bytes(bytes.est), margin(bytes, human_bytes, page_style)) +
                  tile(label("mean"), bit_rate_text(bytes.est, window.length()));
        uint64_t burst = 0;
        for (const SourceTotals& totals : window.sources) {
            if (totals.source.place.direction == direction && !window.matched) {
                burst = std::max(burst, totals.peak_bits_per_second.value_or(0));
            }
        }
        markup += tile(label("highest burst"),
                       burst > 0 ? human_bit_rate(static_cast<double>(burst)) : "");
    }
    return element("div", "tiles", markup);
}

std::string spike_lines(const PageContent& content) {
    const Window& window = content.window;
    std::vector<std::string> lines;
    for (const Spike& spike : content.spikes) {
        lines.push_back(spike_text(spike, window.start, window.end));
    }
    return lines.empty() ? "" : element("section", "spikes", paragraphs(lines));
}

// The one that was asked for comes first. Where no owner is known, a table would say nothing.
std::string group_cards(const PageContent& content, const TwoWayCut& cut) {
    std::string cards;
    for (const auto& [by, groups] : content.groups) {
        const bool is_asked = by == content.window.by;
        if (is_asked ||
            std::ranges::any_of(groups, [](const Group& group) { return !group.name.empty(); })) {
            cards.insert(is_asked ? 0 : cards.size(),
                         traffic_card(fmt::format("By {}", name_of(by)), two_way_rows(groups, cut),
                                      content.window));
        }
    }
    return element("div", "cards", cards);
}

std::string flows_card(const Window& window, const TwoWayCut& cut) {
    const std::vector<TwoWayRow> rows = two_way_rows(window.elephants, window.grouping, cut);
    Window shown{
        .grouping = window.grouping, .elephants = window.elephants, .unlisted = window.unlisted};
    // The bound on the others must allow for the flows that were fetched and found no row.
    const std::vector<TwoWayRow> all =
        two_way_rows(window.elephants, window.grouping, {.sort = cut.sort});
    for (size_t i = cut.top; cut.top > 0 && i < all.size(); ++i) {
        for (const Traffic& part : all[i].traffic) {
            shown.unlisted = larger(shown.unlisted, {part.packets.hi, part.bytes.hi});
        }
    }
    return traffic_card(
        window.grouping.is_flow() ? "Top flows" : "Top flows by " + window.grouping.to_string(),
        rows, window, unlisted_text(shown));
}

std::string page_footer(const PageContent& content) {
    const Window& window = content.window;
    std::vector<std::string> lines = split_lines(window, page_style);
    lines.push_back("In all: " + counted(static_cast<double>(window.totals.packets), "packet") +
                    "; " + with_margin(whole(window.flows), human_count, page_style) +
                    " flows ended.");
    std::ranges::move(size_caveat_lines(window), std::back_inserter(lines));
    if (window.lifetimes) {
        lines.push_back("Lifetimes: " + lifetimes_text(*window.lifetimes, page_style));
        std::ranges::move(caveat_lines(window, Caveat::About::lifetimes),
                          std::back_inserter(lines));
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
    const Window& window = content.window;
    const TwoWayCut cut{traffic_by_direction(window), content.sort, content.top};
    return joined({page_header(window, content.notes), tiles(content),
                   traffic_charts(content.timeline, content.stacked, window.matched.has_value()),
                   spike_lines(content), group_cards(content, cut), flows_card(window, cut),
                   element("div", "cards", size_charts(window)), page_footer(content)},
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
