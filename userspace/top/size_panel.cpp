#include "top/size_panel.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/human.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "stats/merge/shape_sums.h"

namespace tusk {
namespace {

constexpr size_t bin_columns = 8;

Window pooled_shape(std::span<const Window> history) {
    ShapeSums sums;
    Window pooled{.method = history.back().method,
                  .elephant_packets = history.back().elephant_packets};
    for (const Window& window : history) {
        sums.add(window);
        pooled.totals += window.totals;
    }
    sums.fill(pooled);
    return pooled;
}

// Without gaps, and at most `most`: the last takes in all larger flows.
Distribution columns_of(const Distribution& sizes, size_t most) {
    std::map<uint64_t, Estimate> by_least_size;
    for (const Bin& bin : sizes) {
        Estimate& flows = by_least_size[std::min(bin.min, uint64_t{1} << (most - 1))];
        flows = sum_of_bounds(flows, bin.flows);
    }
    Distribution bins;
    for (uint64_t least = 1; !by_least_size.empty() && least <= by_least_size.rbegin()->first;
         least *= 2) {
        bins.push_back({.min = least, .flows = whole(by_least_size[least])});
    }
    return bins;
}

template <typename Text>
ScreenLine across(const Distribution& bins, Tone tone, const Style& style, Text text_of) {
    ScreenLine line;
    for (const Bin& bin : bins) {
        line.cells.push_back(fitted({text_of(bin), tone}, bin_columns - 1, style, Align::right));
        line.cells.emplace_back(" ");
    }
    return line;
}

}  // namespace

ScreenLines size_panel(std::span<const Window> history, const Style& style, size_t height) {
    const Window pooled = pooled_shape(history);
    const Distribution bins = columns_of(
        pooled.size_distribution, std::clamp<size_t>((style.width + 1) / bin_columns, 1, 40));
    ScreenLines lines{{{{"FLOW SIZES", Tone::strong},
                        fmt::format("  in packets; flows that ended in the last {}: {}",
                                    human_duration(history.back().end - history.front().start),
                                    with_margin(whole(pooled.flows), human_count, style))}}};

    const bool has_margins =
        std::ranges::any_of(bins, [](const Bin& bin) { return !bin.flows.is_exact(); });
    const size_t spare_rows = height - (has_margins ? 5 : 3);
    std::vector<std::string> caveats = caveat_lines(pooled, Caveat::About::flows);
    caveats.resize(std::min(caveats.size(), std::max<size_t>(spare_rows / 2, 1)));
    const size_t bar_rows = spare_rows - caveats.size();
    double tallest = 1;
    for (const Bin& bin : bins) {
        tallest = std::max(tallest, bin.flows.est);
    }
    for (size_t row = bar_rows; row-- > 0;) {
        lines.push_back(across(bins, Tone::accent, style, [&](const Bin& bin) {
            const double filled = static_cast<double>(bar_rows) * bin.flows.est / tallest;
            std::string bar;
            for (size_t i = 2; i < bin_columns; ++i) {
                bar += level_glyph(filled - static_cast<double>(row), style);
            }
            return bar;
        }));
    }
    lines.push_back(across(bins, Tone::faint, style, [](const Bin& bin) {
        return human_count(static_cast<double>(bin.min)) + (bin.min > 1 ? "+" : "");
    }));
    lines.push_back(across(bins, Tone::plain, style,
                           [](const Bin& bin) { return human_count(bin.flows.est); }));
    if (has_margins) {
        lines.push_back(across(bins, Tone::warning, style, [&](const Bin& bin) {
            return (style.unicode ? "≥" : ">=") + human_count(bin.flows.lo);
        }));
        lines.push_back(across(bins, Tone::warning, style, [&](const Bin& bin) {
            return (style.unicode ? "≤" : "<=") + human_count(bin.flows.hi);
        }));
    }
    for (const std::string& line : caveats) {
        lines.push_back({{{line, Tone::warning}}});
    }
    return lines;
}

}  // namespace tusk
