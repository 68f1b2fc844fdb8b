#include "format/html/traffic_chart.h"

#include <fmt/core.h>
#include <algorithm>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/html/plot.h"
#include "format/time_slices.h"
#include "format/window_words.h"

namespace tusk {
namespace {

constexpr int64_t slice_count = 360;
constexpr size_t stacked_groups = 5;  // the style sheet has a colour for each

// In seconds from `start`, with ticks at round local times.
Axis time_axis(WallTime start, WallTime end) {
    const Duration step = round_step(end - start, 9);
    Axis axis{.high = to_seconds(end - start)};
    for (WallTime at = round_down(start + step - Duration(1), step); at <= end; at += step) {
        axis.ticks.push_back(
            {to_seconds(at - start), local_time(at, time_format(end - start, step))});
    }
    return axis;
}

// The largest over the whole period and the largest at any one time take turns, so that the cause
// of a short spike has a colour too.
std::vector<std::string> largest_groups(std::span<const TrafficPoint> timeline) {
    std::map<std::string, double> bytes;
    std::map<std::string, double> rates;
    for (const TrafficPoint& point : timeline) {
        const double seconds = std::max(to_seconds(point.end - point.start), 1.0);
        for (const TrafficPoint::Part& group : point.groups) {
            bytes[group.name] += group.bytes;
            rates[group.name] = std::max(rates[group.name], group.bytes / seconds);
        }
    }
    std::vector<std::string> names;
    while (names.size() < stacked_groups && !bytes.empty()) {
        const auto& sizes = names.size() % 2 == 0 ? bytes : rates;
        names.push_back(std::ranges::max_element(sizes, {}, [](const auto& size) {
                            return size.second;
                        })->first);
        bytes.erase(names.back());
        rates.erase(names.back());
    }
    return names;
}

// The ground, the top of each group's layer, the mean of all, and the busiest window.
std::vector<double> levels_of(const TimeSlice& slice, Direction direction,
                              std::span<const std::string> names) {
    const double mean = slice.bit_rate(slice.bytes[direction]);
    std::vector<double> levels{0};
    for (const std::string& name : names) {
        const auto group = slice.groups[direction].find(name);
        const double bytes = group == slice.groups[direction].end() ? 0 : group->second;
        levels.push_back(std::min(mean, levels.back() + slice.bit_rate(bytes)));
    }
    levels.insert(levels.end(), {mean, std::max(mean, slice.busiest[direction].bits_per_second)});
    return levels;
}

// The class and the name of what lies on that level.
std::pair<std::string, std::string> layer_of(size_t level, std::span<const std::string> names) {
    if (level < names.size()) {
        return {fmt::format("layer g{}", level), group_text({.name = names[level]})};
    }
    if (level == names.size()) {
        return {"layer rest", names.empty() ? "mean" : everything_else};
    }
    return {"peak", "busiest window"};
}

void draw_stack(Plot& plot, std::span<const TimeSlice> slices, Direction direction,
                std::span<const std::string> names, double thinnest) {
    std::vector<Curve> edges(names.size() + 3);
    std::vector<bool> is_seen(edges.size() - 1);
    for (const TimeSlice& slice : slices) {
        const std::vector<double> levels = slice.seconds > 0 ? levels_of(slice, direction, names)
                                                             : std::vector<double>(edges.size());
        for (size_t i = 0; i < edges.size(); ++i) {
            for (const WallTime time : {slice.start, slice.end}) {
                edges[i].push_back({to_seconds(time - slices.front().start), levels[i]});
            }
            if (i > 0 && levels[i] - levels[i - 1] > thinnest) {
                is_seen[i - 1] = true;
            }
        }
    }
    for (size_t i = 0; i < is_seen.size(); ++i) {
        if (is_seen[i]) {
            const auto [series, legend] = layer_of(i, names);
            plot.band(edges[i], edges[i + 1], series);
            plot.legend(series, legend);
        }
    }
}

}  // namespace

std::string traffic_charts(std::span<const TrafficPoint> timeline, std::optional<By> stacked,
                           bool is_filtered) {
    const auto [start, end] = extent_of(timeline);
    if (end - start < Duration(slice_count)) {
        return "";
    }
    const std::vector<TimeSlice> slices =
        slice_up(timeline, start, (end - start) / slice_count + Duration(1), Spread::evenly);
    const std::vector<std::string> names = largest_groups(timeline);
    std::string charts;
    for (const Direction direction : all_directions) {
        double highest = 0;
        for (const TimeSlice& slice : slices) {
            highest = std::max(highest, slice.busiest[direction].bits_per_second);
        }
        if (highest == 0) {
            continue;
        }
        Plot plot(time_axis(start, end), Axis::linear(highest, human_bit_rate));
        draw_stack(plot, slices, direction, names, highest / 200);
        charts += plot.figure(joined(
            {is_filtered ? "Matching traffic" : "Traffic", std::string(direction_text(direction)),
             stacked ? fmt::format("by {}", name_of(*stacked)) : ""},
            " "));
    }
    return charts;
}

}  // namespace tusk
