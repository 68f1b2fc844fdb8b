#include "top/flow_panel.h"

#include <algorithm>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/window_words.h"
#include "top/row_grid.h"

namespace tusk {
namespace {

// The name is repeated only if its line had to shorten it.
ScreenLines details_of(const TopRow& row, const ScreenLine& line, const Window& window,
                       const Style& style) {
    const Elephant& flow = row.lead;
    const std::string name = Cell(row_text(row, window.grouping)).text;
    const bool is_whole = std::ranges::any_of(
        line.cells, [&](const Cell& cell) { return cell.text.starts_with(name); });
    const Traffic both = row.both();
    const std::string counts = with_margin(whole(both.bytes), human_bytes, style) + " in " +
                               with_margin(whole(both.packets), human_count, style) +
                               (both.packets.hi == 1 ? " packet" : " packets");
    return {{{{joined({owner_text(flow.owner), is_whole ? "" : name, flow.names.service}, ", "),
               Tone::faint}}},
            {{{joined({tcp_text(flow.tcp), counts}, ", "), Tone::faint}}}};
}

}  // namespace

ScreenLines flow_panel(const TopRows& list, const Controls& controls, const Style& style,
                       size_t height) {
    ScreenLines lines;
    if (list.rows.empty()) {
        lines.push_back(
            {{{controls.filter.empty() ? "No traffic in this window."
                                       : "No flow that passes the filter sent in this window.",
               Tone::faint}}});
        lines.resize(height);
        return lines;
    }
    const TopRow& selected = list.rows[controls.selected];
    const std::vector<TopRow> shown = list.page(controls.selected, height - flow_panel_frame);
    lines = row_grid(shown, list.window, controls.sort, style);
    ScreenLine& line = lines.at(
        1 + (std::ranges::find(shown, selected.identity, &TopRow::identity) - shown.begin()));
    line.is_highlighted = true;
    const ScreenLines details = details_of(selected, line, list.window, style);
    lines.resize(height - details.size());
    lines.insert(lines.end(), details.begin(), details.end());
    return lines;
}

}  // namespace tusk
