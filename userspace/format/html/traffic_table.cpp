#include "format/html/traffic_table.h"

#include <fmt/core.h>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/html/markup.h"
#include "format/window_words.h"

namespace tusk {
namespace {

std::string figure_cell(const Estimate& figure, std::string (*unit)(double),
                        std::string_view classes) {
    const Estimate count = whole(figure);
    return element("td", classes,
                   count.hi == 0
                       ? ""
                       : unit(count.est) +
                             element("small", "inexact", margin(count, unit, {.unicode = true})));
}

std::string name_cell(const TwoWayRow& row, const Window& window, double share) {
    const Elephant& flow = row.lead;
    const std::string more = joined(
        {has_several_interfaces(window) ? flow.place.interface : "", flow.names.service,
         flow.names.src_host, flow.names.dst_host, owner_text(flow.owner), tcp_text(flow.tcp)},
        " · ");
    return element(
        "td", "name",
        html_text(row_text(row, window.grouping, false)) + element("small", "", html_text(more)) +
            fmt::format(R"(<div class="bar" style="width:{:.1f}%"></div>)", 100 * share));
}

}  // namespace

std::string traffic_card(std::string_view title, std::span<const TwoWayRow> rows,
                         const Window& window, std::string_view footnote) {
    const std::vector<Direction> directions = directions_of(window);
    const bool are_flows = !rows.empty() && !rows.front().name;
    std::string headings = element("th", "", "");
    for (const Direction direction : directions) {
        constexpr const char* words[] = {"Bytes", "In", "Out"};
        headings += element("th", "number", words[static_cast<size_t>(direction)]);
    }
    if (are_flows) {
        headings +=
            element("th", "number wide", "Packets") + element("th", "number wide", "Mean rate");
    }
    std::string markup = element("tr", "", headings + element("th", "number", "Share"));
    for (const TwoWayRow& row : rows) {
        const double share = share_of_interface(row, window);
        std::string cells = name_cell(row, window, share);
        for (const Direction direction : directions) {
            cells += figure_cell(row.traffic[direction].bytes, human_bytes, "number");
        }
        if (are_flows) {
            cells +=
                figure_cell(row.both().packets, human_count, "number wide") +
                element("td", "number wide", bit_rate_text(row.both().bytes.est, window.length()));
        }
        markup += '\n' + element("tr", "",
                                 cells + element("td", "number", html_text(human_percent(share))));
    }
    return element("section", "",
                   element("h2", "", html_text(title)) +
                       (rows.empty() ? element("p", "", "None.") : element("table", "", markup)) +
                       (footnote.empty() ? "" : element("p", "", html_text(footnote))));
}

}  // namespace tusk
