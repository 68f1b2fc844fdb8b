#include <fmt/core.h>

#include <algorithm>

#include "base/human.h"
#include "base/text.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "format/table.h"
#include "format/window_table.h"
#include "format/window_words.h"

namespace tusk {
namespace {

struct ChartRow {
    std::string label;
    Estimate value;
};

struct Chart {
    std::string label_heading;
    std::string value_heading = "FLOWS";
    std::string (*unit)(double) = human_count;
    std::vector<ChartRow> rows;
    size_t bar_columns = 16;
};

constexpr size_t chart_gap = 3;

std::string render_chart(const Chart& chart, const Style& style) {
    if (chart.rows.empty()) {
        return "";
    }
    double largest = 0;
    for (const ChartRow& row : chart.rows) {
        largest = std::max(largest, row.value.est);
    }
    Table table({{chart.label_heading, Align::right},
                 {chart.value_heading, Align::right},
                 {"", Align::suffix},
                 {"", Align::suffix}},
                2);
    for (const ChartRow& row : chart.rows) {
        table.add_row({row.label,
                       chart.unit(row.value.est),
                       {margin(row.value, chart.unit, style), Tone::warning},
                       {bar(row.value.est / largest, chart.bar_columns, style), Tone::accent}});
    }
    return table.render(style);
}

// Without the empty bins at either end.
Chart bin_chart(const std::string& heading, const Distribution& bins) {
    Chart chart{heading};
    for (const Bin& bin : bins) {
        if (!chart.rows.empty() || whole(bin.flows).est > 0) {
            chart.rows.push_back({bin_text(bin, human_count), whole(bin.flows)});
        }
    }
    while (!chart.rows.empty() && chart.rows.back().value.est == 0) {
        chart.rows.pop_back();
    }
    return chart;
}

std::vector<size_t> line_widths(const Chart& chart, Style style) {
    style.colour = false;
    const std::string text = render_chart(chart, style);
    std::vector<size_t> widths;
    for (const std::string_view line : split(text, '\n')) {
        widths.push_back(display_width(line));
    }
    return widths;
}

// Empty if they do not fit.
std::string side_by_side(const Chart& left, const Chart& right, const Style& style) {
    std::vector<size_t> widths = line_widths(left, style);
    const size_t offset = std::ranges::max(widths) + chart_gap;
    if (!style.fits(offset + std::ranges::max(line_widths(right, style)))) {
        return "";
    }
    const std::string left_text = render_chart(left, style);
    const std::string right_text = render_chart(right, style);
    auto left_lines = split(left_text, '\n');
    auto right_lines = split(right_text, '\n');
    const size_t height = std::max(left.rows.size(), right.rows.size()) + 1;
    left_lines.resize(height);
    right_lines.resize(height);
    widths.resize(height);
    std::string text;
    for (size_t i = 0; i < height; ++i) {
        text.append(left_lines[i]).append(right_lines[i].empty() ? 0 : offset - widths[i], ' ');
        text.append(right_lines[i]) += '\n';
    }
    return text;
}

// Side by side, with shorter bars if that is what it takes; else one below the other.
std::string render_charts(Chart left, Chart right, const Style& style) {
    std::string stacked = joined({render_chart(left, style), render_chart(right, style)}, "\n");
    if (!left.rows.empty() && !right.rows.empty()) {
        for (const size_t columns : {16, 12, 8}) {
            left.bar_columns = right.bar_columns = columns;
            if (std::string text = side_by_side(left, right, style); !text.empty()) {
                return text;
            }
        }
    }
    return stacked;
}

std::string section_title(const std::string& title, const std::string& rest, const Style& style) {
    const bool one_line = style.fits(title.size() + 2 + display_width(rest));
    return '\n' + style.paint(title, Tone::strong) +
           (one_line ? "  " + rest + '\n' : '\n' + style.paragraph(rest, Tone::plain, 2));
}

std::string warnings(const std::vector<std::string>& lines, const Style& style) {
    std::string text;
    for (const std::string& line : lines) {
        text += style.paragraph(line, Tone::warning, 2);
    }
    return text;
}

std::string sizes_section(const Window& window, const Style& style) {
    const Estimate ended = whole(window.flows);
    const Estimate started = whole(window.new_flows);
    if (ended.est == 0 && started.est == 0) {
        return "";
    }
    std::string text = section_title(
        "Flows",
        fmt::format("{} started, {} ended{}", with_margin(started, human_count, style),
                    with_margin(ended, human_count, style),
                    ended.est > 0 ? "; sizes of those that ended:" : ""),
        style);
    text += render_charts(bin_chart("PACKETS", window.size_distribution),
                          bin_chart("BYTES", window.byte_distribution), style);
    for (const std::string& line : split_lines(window, style)) {
        text += style.paragraph(line, Tone::faint, 2);
    }
    text += warnings(size_caveat_lines(window), style);
    if (const Chart counts = bin_chart("PACKETS", window.size_counts); !counts.rows.empty()) {
        text += section_title("Small flows", "size by size", style) + render_chart(counts, style);
    }
    return text;
}

std::string tail_section(const SampledTraffic& sampled, const Style& style) {
    Chart chart{"PACKETS"};
    for (const Bin& bin : sampled.tail) {
        chart.rows.push_back({human_count(static_cast<double>(bin.min)) + "+", whole(bin.flows)});
    }
    const std::string count = with_margin(whole(sampled.elephant_count), human_count, style);
    return section_title("Elephants", count + " in all, as recovered from the sample", style) +
           render_chart(chart, style);
}

std::string lifetimes_section(const Lifetimes& lifetimes, const Style& style) {
    constexpr size_t most_rows = 12;
    Chart chart{"LONGER THAN", "SHARE", human_percent};
    const size_t step = (lifetimes.survival.size() + most_rows - 1) / most_rows;
    for (size_t i = 0; i < lifetimes.survival.size(); i += step) {
        const Lifetimes::Point& point = lifetimes.survival[i];
        chart.rows.push_back({seconds_text(point.seconds), point.share_longer});
    }
    return section_title("Lifetimes", lifetimes_text(lifetimes, style), style) +
           render_chart(chart, style);
}

}  // namespace

std::string shape_sections(const Window& window, const Style& style) {
    std::string text = sizes_section(window, style);
    if (window.sampled && window.sampled->samples > 0) {
        text += tail_section(*window.sampled, style);
    }
    if (window.lifetimes) {
        text += lifetimes_section(*window.lifetimes, style) +
                warnings(caveat_lines(window, Caveat::About::lifetimes), style);
    }
    return text;
}

}  // namespace tusk
