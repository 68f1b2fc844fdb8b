#include "format/timeline_section.h"

#include <fmt/core.h>
#include <algorithm>
#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/table.h"

namespace tusk {
namespace {

constexpr int64_t most_timeline_rows = 13;

struct TimelineLayout {
    bool with_time = true;
    size_t bar_columns = 16;
    bool with_means = true;
};

// The first that fits is used.
constexpr TimelineLayout timeline_layouts[] = {
    {}, {.bar_columns = 8}, {false, 8}, {false, 4}, {false, 4, false}};

struct TimelineTable {
    const char* time_format = "";
    const char* spike_format = "";
    double highest = 0;
    std::vector<Direction> directions;
    std::vector<std::pair<TimeSlice, Spike>> rows;

    Table table(const TimelineLayout& layout, const Style& style) const {
        std::vector<Column> columns{{"FROM"}};
        for (const Direction direction : directions) {
            columns.push_back(
                {joined({"MEAN", uppercase(direction_text(direction))}, " "), Align::right});
        }
        columns.insert(columns.end(),
                       {{"BUSIEST", Align::right}, {"", Align::suffix}, {"AT"}, {"LARGEST THEN"}});
        Table table(columns, 2);
        for (const auto& [slice, spike] : rows) {
            table.add_row(cells(slice, spike, layout, style));
        }
        return table;
    }

    std::vector<Cell> cells(const TimeSlice& slice, const Spike& spike,
                            const TimelineLayout& layout, const Style& style) const {
        std::vector<Cell> row{local_time(slice.start, time_format)};
        if (slice.seconds == 0) {
            row.emplace_back("no windows", Tone::faint);
            return row;
        }
        for (const Direction direction : directions) {
            row.emplace_back(
                layout.with_means ? human_bit_rate(slice.bit_rate(slice.bytes[direction])) : "");
        }
        if (const double rate = spike.window.bits_per_second; rate > 0) {
            row.insert(row.end(),
                       {{human_bit_rate(rate), rate == highest ? Tone::strong : Tone::plain},
                        {bar(rate / highest, layout.bar_columns, style), Tone::accent},
                        layout.with_time ? local_time(spike.window.start, spike_format) : "",
                        spike.short_name});
        }
        return row;
    }
};

}  // namespace

std::vector<Spike> highest_spikes(std::span<const TrafficPoint> points,
                                  const SpikeExplainer& explain) {
    std::vector<Spike> spikes;
    for (const Direction direction : all_directions) {
        Spike spike{.direction = direction};
        for (const TrafficPoint& point : points) {
            spike.window = busier(spike.window, point.busiest[direction]);
        }
        if (spike.window.bits_per_second > 0) {
            explain(spikes.emplace_back(spike));
        }
    }
    std::ranges::sort(spikes, std::greater(),
                      [](const Spike& spike) { return spike.window.bits_per_second; });
    return spikes;
}

std::string spike_text(const Spike& spike, WallTime start, WallTime end) {
    const bool with_date = local_time(start, "%F") != local_time(end, "%F");
    const Busiest& window = spike.window;
    return fmt::format(
        "{}: {} for {} from {}.{}",
        joined({"Busiest", std::string(direction_text(spike.direction))}, " "),
        human_bit_rate(window.bits_per_second), human_duration(window.end - window.start),
        local_time(window.start, with_date ? "%F %T" : "%T"),
        spike.largest.empty() ? ""
                              : fmt::format(" Largest then: {}, with {}.", spike.largest,
                                            human_percent(spike.share)));
}

std::string timeline_section(std::span<const TrafficPoint> points, const SpikeExplainer& explain,
                             const Style& style) {
    const std::vector<Spike> highest = highest_spikes(points, explain);
    if (highest.empty()) {
        return "";
    }
    const auto [start, end] = extent_of(points);
    // A row is made of whole windows, so that its figures agree.
    Duration step = round_step(end - start, most_timeline_rows);
    for (const TrafficPoint& point : points) {
        step = std::max(step, round_step((point.end - point.start) / 10 * 9, 1));
    }
    TimelineTable timeline{.time_format = time_format(end - start, step),
                           .spike_format = step < std::chrono::days(1) ? "%T" : "%b %e %T",
                           .highest = highest.front().window.bits_per_second};
    for (const Spike& spike : highest) {
        timeline.directions.push_back(spike.direction);
    }
    std::ranges::sort(timeline.directions);
    std::vector<TimeSlice> slices =
        slice_up(points, round_down(start, step), step, Spread::not_at_all);
    const auto has_windows = [](const TimeSlice& slice) { return slice.seconds > 0; };
    slices.erase(slices.begin(), std::ranges::find_if(slices, has_windows));
    slices.erase(std::find_if(slices.rbegin(), slices.rend(), has_windows).base(), slices.end());
    for (TimeSlice& slice : slices) {
        const auto* const busiest =
            std::ranges::max_element(slice.busiest, {}, &Busiest::bits_per_second);
        Spike spike{*busiest, static_cast<Direction>(busiest - slice.busiest.data())};
        if (busiest->bits_per_second > 0) {
            explain(spike);
        }
        timeline.rows.emplace_back(std::move(slice), std::move(spike));
    }

    std::string text = "\n";
    for (const Spike& spike : highest) {
        text += style.paragraph(spike_text(spike, start, end));
    }
    const auto* const layout =
        std::find_if(std::begin(timeline_layouts), std::end(timeline_layouts) - 1,
                     [&](const TimelineLayout& tried) {
                         return style.fits(timeline.table(tried, style).width());
                     });
    return text + timeline.table(*layout, style).render(style);
}

}  // namespace tusk
