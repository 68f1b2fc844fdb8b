#include "format/html/traffic_chart.h"

#include <algorithm>
#include <cmath>

#include "base/human.h"
#include "format/figures.h"
#include "format/html/plot.h"

namespace tusk {
namespace {

constexpr size_t slice_count = 480;

// An equal part of the period, about two pixels wide.
struct Slice {
    double seconds = 0;  // that windows cover
    double bits = 0;
    double matched_bits = 0;
    double peak = 0;
};

double seconds_of(const TrafficPoint& point) {
    return to_seconds(point.end - point.start);
}

double shortest_for_a_peak(std::span<const TrafficPoint> timeline) {
    double seconds = 0;
    double windows = 0;
    for (const TrafficPoint& point : timeline) {
        seconds += point.busiest > 0 ? 0 : seconds_of(point);
        windows += point.busiest > 0 ? 0 : 1;
    }
    return seconds / std::max(windows, 1.0) / 4;
}

std::vector<Slice> slice_up(std::span<const TrafficPoint> timeline, WallTime start, double span) {
    const double width = span / slice_count;
    const double shortest = shortest_for_a_peak(timeline);
    std::vector<Slice> slices(slice_count);
    for (const TrafficPoint& point : timeline) {
        const double length = seconds_of(point);
        if (length <= 0) {
            continue;
        }
        const double from = to_seconds(point.start - start) / width;
        const double to = from + length / width;
        for (auto i = static_cast<size_t>(from); i < slice_count; ++i) {
            const auto edge = static_cast<double>(i);
            const double overlap = (std::min(to, edge + 1) - std::max(from, edge)) * width;
            if (overlap <= 0) {
                break;
            }
            Slice& slice = slices[i];
            slice.seconds += overlap;
            slice.bits += 8 * point.bytes * overlap / length;
            slice.matched_bits += 8 * point.matched_bytes * overlap / length;
            slice.peak = std::max(
                {slice.peak, length > shortest ? 8 * point.bytes / length : 0, point.busiest});
        }
    }
    return slices;
}

// In seconds from `start`, with ticks at round local times.
Axis time_axis(WallTime start, double span) {
    constexpr double minute = 60;
    constexpr double hour = 3600;
    constexpr double day = 86400;
    constexpr double most_ticks = 9;
    constexpr double steps[] = {1,      2,          5,          10,          30,
                                minute, 2 * minute, 5 * minute, 10 * minute, 30 * minute,
                                hour,   3 * hour,   6 * hour,   12 * hour};
    const double* const fitting = std::ranges::lower_bound(steps, span / most_ticks);
    const double step =
        fitting != std::end(steps) ? *fitting : day * std::ceil(span / most_ticks / day);
    const char* const format = step < minute ? "%T"
                               : span <= day ? "%R"
                               : step < day  ? "%a %R"
                                             : "%b %e";

    const double epoch_seconds = to_seconds(start.time_since_epoch());
    const double local = epoch_seconds + static_cast<double>(local_fields(start).tm_gmtoff);
    const double first = std::ceil(local / step) * step - local;
    Axis axis{.high = span};
    for (int i = 0; first + i * step <= span; ++i) {
        const double offset = first + i * step;
        const WallTime at(std::chrono::seconds(std::llround(epoch_seconds + offset)));
        axis.ticks.push_back({offset, local_time(at, format)});
    }
    return axis;
}

// Slices that follow each other without a gap.
struct Stretch {
    void extend(double from, double to, const Slice& slice) {
        const double rate = slice.bits / slice.seconds;
        for (const double x : {from, to}) {
            ground.push_back({x, 0});
            mean.push_back({x, rate});
            peak.push_back({x, std::max(rate, slice.peak)});
            matched.push_back({x, slice.matched_bits / slice.seconds});
        }
    }

    Curve ground;
    Curve mean;
    Curve peak;
    Curve matched;
};

std::vector<Stretch> stretches_of(const std::vector<Slice>& slices, double span) {
    std::vector<Stretch> stretches;
    for (size_t i = 0; i < slices.size(); ++i) {
        if (slices[i].seconds <= 0) {
            continue;
        }
        if (i == 0 || slices[i - 1].seconds <= 0) {
            stretches.emplace_back();
        }
        const double from = span * static_cast<double>(i) / slice_count;
        stretches.back().extend(from, from + span / slice_count, slices[i]);
    }
    return stretches;
}

}  // namespace

double peak_bit_rate(std::span<const TrafficPoint> timeline) {
    const double shortest = shortest_for_a_peak(timeline);
    double peak = 0;
    for (const TrafficPoint& point : timeline) {
        peak = std::max(peak, point.busiest);
        if (seconds_of(point) > std::max(shortest, 0.0)) {
            peak = std::max(peak, 8 * point.bytes / seconds_of(point));
        }
    }
    return peak;
}

std::string traffic_chart(std::span<const TrafficPoint> timeline, bool with_matched) {
    if (timeline.empty()) {
        return "";
    }
    const WallTime start = std::ranges::min(timeline, {}, &TrafficPoint::start).start;
    const double span = to_seconds(std::ranges::max(timeline, {}, &TrafficPoint::end).end - start);
    if (span <= 0) {
        return "";
    }
    const bool averaged = timeline.size() > slice_count ||
                          std::ranges::max(timeline, {}, &TrafficPoint::busiest).busiest > 0;
    Plot plot(1080, 210, time_axis(start, span),
              Axis::linear(peak_bit_rate(timeline), human_bit_rate));
    for (const Stretch& stretch : stretches_of(slice_up(timeline, start, span), span)) {
        if (averaged) {
            plot.band(stretch.mean, stretch.peak, "peak");
        }
        plot.band(stretch.ground, stretch.mean, "measured");
        plot.line(stretch.mean, "measured");
        if (with_matched) {
            plot.line(stretch.matched, "matched");
        }
    }
    plot.legend("measured", "all traffic");
    if (averaged) {
        plot.legend("peak", "busiest window");
    }
    if (with_matched) {
        plot.legend("matched", "what matches");
    }
    return plot.figure("Traffic");
}

}  // namespace tusk
