#include "cli/history/report_output.h"

#include <fmt/core.h>

#include "base/human.h"
#include "format/figures.h"
#include "format/html/page.h"
#include "format/window_csv.h"
#include "format/window_json.h"
#include "format/window_table.h"
#include "format/window_words.h"

namespace tusk {
namespace {

std::string coverage_note(const Merged& merged) {
    const std::string windows = counted(static_cast<double>(merged.parts.windows), "window");
    const double covered = to_seconds(merged.parts.observed) / to_seconds(merged.window.length());
    return covered < 0.99
               ? fmt::format(
                     "Merged from {} that cover {} of the period; rates are over all of it.",
                     windows, human_percent(covered))
               : fmt::format("Merged from {}.", windows);
}

std::vector<std::string> report_notes(const Report& report, const Style& style) {
    const Merged& merged = report.merged;
    if (merged.parts.windows == 0) {
        return {"No windows are stored for this period."};
    }
    std::vector<std::string> notes;
    if (merged.parts.windows > 1) {
        notes.push_back(coverage_note(merged));
    }
    if (merged.window.matched) {
        const Traffic& matched = *merged.window.matched;
        notes.push_back(
            fmt::format("'{}' matches {} in {} packets. Totals and flow sizes are of all traffic.",
                        report.filter, with_margin(whole(matched.bytes), human_bytes, style),
                        with_margin(whole(matched.packets), human_count, style)));
    }
    if (merged.too_coarse > 0) {
        notes.push_back(fmt::format(
            "The traffic of {} was stored by too coarse a key, and only widens the upper bounds.",
            counted(static_cast<double>(merged.too_coarse), "window")));
    }
    if (merged.ungrouped > 0) {
        notes.push_back(fmt::format("The traffic of {} cannot be grouped so, and is in no group.",
                                    counted(static_cast<double>(merged.ungrouped), "window")));
    }
    const Window& window = merged.window;
    if (merged.only_listed > 0 && (window.by || window.matched || !window.grouping.is_flow())) {
        notes.push_back(fmt::format(
            "An earlier tusk stored {} without the small flows, which only widen the upper bounds.",
            counted(static_cast<double>(merged.only_listed), "window")));
    }
    return notes;
}

std::string report_table(const Report& report) {
    const Style style = Style::of_stdout();
    const std::vector<std::string> notes = report_notes(report, style);
    if (report.merged.parts.windows == 0) {
        return style.paragraph(notes.front());
    }
    return window_table(report.merged.window, style, notes,
                        report.merged.parts.windows > 1 && !report.timeline.empty()
                            ? timeline_section(report.timeline, report.explain, style)
                            : "");
}

Json spike_json(const Spike& spike) {
    return Json::object({{"direction", name_of(spike.direction)},
                         {"bits_per_second", spike.window.bits_per_second},
                         {"start", format_rfc3339(spike.window.start)},
                         {"end", format_rfc3339(spike.window.end)}});
}

std::string report_json(const Report& report) {
    const Merged& merged = report.merged;
    Json record = window_json(merged.window);
    record.set("windows", merged.parts.windows)
        .set("observed_seconds", to_seconds(merged.parts.observed));
    if (merged.window.matched) {
        const Traffic& matched = *merged.window.matched;
        record.set("matched", Json::object({{"filter", report.filter},
                                            {"packets", whole(matched.packets)},
                                            {"bytes", whole(matched.bytes)}}));
    }
    if (!report.timeline.empty()) {
        record.set("busiest", Json::array(highest_spikes(report.timeline, [](Spike& /*spike*/) {}),
                                          spike_json));
    }
    return record.line();
}

std::string report_csv(const Report& report) {
    const Merged& merged = report.merged;
    const Window& window = merged.window;
    std::string rows = window_csv(window);
    rows += figure_csv(window, "report", "windows",
                       Estimate::exactly(static_cast<double>(merged.parts.windows)));
    rows += figure_csv(window, "report", "observed_seconds",
                       Estimate::exactly(to_seconds(merged.parts.observed)));
    if (merged.window.matched) {
        const Traffic& matched = *merged.window.matched;
        rows += figure_csv(window, "matched", "packets", whole(matched.packets));
        rows += figure_csv(window, "matched", "bytes", whole(matched.bytes));
    }
    return rows;
}

}  // namespace

std::string render_report(const Report& report, ReportFormat format) {
    switch (format) {
    case ReportFormat::json:
        return report_json(report);
    case ReportFormat::csv:
        return report_csv(report);
    case ReportFormat::html:
        return html_page({.window = report.merged.window,
                          .timeline = report.timeline,
                          .notes = report_notes(report, {.unicode = true}),
                          .groups = report.merged.groups,
                          .stacked = report.stacked,
                          .spikes = highest_spikes(report.timeline, report.explain),
                          .sort = report.sort,
                          .top = report.top});
    default:
        return report_table(report);
    }
}

}  // namespace tusk
