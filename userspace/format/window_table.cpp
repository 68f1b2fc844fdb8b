#include "format/window_table.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/text.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/table.h"
#include "format/window_words.h"

namespace tusk {
namespace {

std::string headline(const Window& window, const Style& style) {
    const std::string when = joined({window.host, local_period(window.start, window.end),
                                     "(" + human_duration(window.length()) + ")"},
                                    "  ");
    const std::string how =
        joined({window.method == Method::exact ? "" : std::string(name_of(window.method)),
                accuracy_text(window)},
               ": ");
    const bool one_line = style.fits(display_width(when) + 2 + how.size());
    return style.paint(when, Tone::strong) + (one_line ? "  " : "\n  ") +
           style.paint(how, shows_only_exact_figures(window) ? Tone::good : Tone::warning) + '\n';
}

std::vector<Cell> traffic_cells(const std::string& label, const SourceTotals& totals,
                                Duration length, bool with_packets) {
    const auto packets = static_cast<double>(totals.packets);
    const auto bytes = static_cast<double>(totals.bytes);
    const auto link = static_cast<double>(totals.source.link_bits_per_second);
    const auto peak = static_cast<double>(totals.peak_bits_per_second.value_or(0));
    const double seconds = to_seconds(length);
    const double busy = link > 0 && seconds > 0 ? 8 * bytes / seconds / link : 0;
    return {label,
            {bit_rate_text(bytes, length), Tone::strong},
            peak > 0 ? "peak " + human_bit_rate(peak) : "",
            seconds > 0 ? human_count(packets / seconds) + " pkt/s" : "",
            human_bytes(bytes),
            with_packets ? counted(packets, "packet") : "",
            // Virtual devices state a speed that limits nothing.
            busy > 0 && busy <= 1 ? human_percent(busy) + " of " + human_bit_rate(link) : ""};
}

Table traffic_table_of(const Window& window, bool with_packets) {
    const Column figure{"", Align::right};
    Table table({{}, figure, figure, figure, figure, figure, figure}, 2);
    size_t listed = 0;
    for (const SourceTotals& totals : window.sources) {
        // A glob can match hundreds of idle interfaces.
        const bool worth_a_line = totals.packets > 0 || window.sources.size() <= 4;
        if (!totals.source.place.interface.empty() && worth_a_line) {
            table.add_row(traffic_cells(place_text(totals.source.place), totals, window.length(),
                                        with_packets));
            ++listed;
        }
    }
    if (listed != 1) {
        SourceTotals all{.packets = window.totals.packets, .bytes = window.totals.bytes};
        if (window.sources.size() == 1) {
            all.peak_bits_per_second = window.sources.front().peak_bits_per_second;
        }
        table.add_row(traffic_cells("total", all, window.length(), with_packets));
    }
    return table;
}

std::string traffic_section(const Window& window, const Style& style) {
    const Table full = traffic_table_of(window, true);
    return (style.fits(full.width()) ? full : traffic_table_of(window, false)).render(style);
}

std::string caveats(const Window& window, const Style& style) {
    std::string text;
    for (const std::string& line : queue_lines(window)) {
        text += style.paragraph(line, Tone::warning, 2);
    }
    for (const std::string& line : caveat_lines(window, Caveat::About::all)) {
        text += style.paragraph(line, Tone::warning, 2);
    }
    if (const std::string uncounted = uncounted_text(window.totals); !uncounted.empty()) {
        text += style.paragraph(uncounted, Tone::faint, 2);
    }
    if (const std::string dropped = dropped_text(window); !dropped.empty()) {
        text += style.paragraph(dropped, Tone::warning, 2);
    }
    if (window.totals.refused > 0) {
        text += style.paragraph("The flow table had no room for " +
                                    counted(static_cast<double>(window.totals.refused), "flow") +
                                    "; more --memory narrows the intervals.",
                                Tone::faint, 2);
    }
    return text;
}

}  // namespace

std::string window_table(const Window& window, const Style& style,
                         const std::vector<std::string>& notes, const std::string& timeline) {
    const bool idle = window.totals.packets == 0;
    std::string text = headline(window, style);
    text +=
        idle ? style.paragraph("No IP packets.", Tone::plain, 2) : traffic_section(window, style);
    text += caveats(window, style);
    for (const std::string& note : notes) {
        text += style.paragraph(note, Tone::plain, 2);
    }
    if (!idle) {
        text += timeline + '\n' +
                (window.by ? group_section(window, *window.by, style)
                           : elephant_section(window, style));
    }
    return text + shape_sections(window, style) + '\n';
}

}  // namespace tusk
