#include "format/time_slices.h"

#include <algorithm>

namespace tusk {
namespace {

using namespace std::chrono_literals;

void add_share(TimeSlice& slice, const TrafficPoint& point, Duration part, Duration whole) {
    const double share = to_seconds(part) / to_seconds(whole);
    slice.seconds += to_seconds(part);
    for (const Direction direction : all_directions) {
        slice.bytes[direction] += share * point.bytes[direction];
    }
    for (const TrafficPoint::Part& group : point.groups) {
        slice.groups[group.direction][group.name] += share * group.bytes;
    }
}

}  // namespace

std::pair<WallTime, WallTime> extent_of(std::span<const TrafficPoint> points) {
    return {std::ranges::min_element(points, {}, &TrafficPoint::start)->start,
            std::ranges::max_element(points, {}, &TrafficPoint::end)->end};
}

std::vector<TimeSlice> slice_up(std::span<const TrafficPoint> points, WallTime start,
                                Duration length, Spread spread) {
    const int64_t last = std::max(extent_of(points).second - start - 1ns, 0ns) / length;
    std::vector<TimeSlice> slices;
    for (int64_t i = 0; i <= last; ++i) {
        slices.push_back({start + i * length, start + (i + 1) * length});
    }
    const auto index_at = [&](WallTime time) {
        return std::clamp<int64_t>((time - start) / length, 0, last);
    };
    const auto slice_amid = [&](WallTime from, WallTime to) -> TimeSlice& {
        return slices[index_at(from + (to - from) / 2)];
    };
    for (const TrafficPoint& point : points) {
        const WallTime end = std::max(point.end, point.start + 1ns);
        if (spread == Spread::evenly) {
            for (int64_t i = index_at(point.start); i <= index_at(end - 1ns); ++i) {
                const Duration overlap =
                    std::min(end, slices[i].end) - std::max(point.start, slices[i].start);
                add_share(slices[i], point, overlap, end - point.start);
            }
        } else {
            add_share(slice_amid(point.start, end), point, end - point.start, end - point.start);
        }
        for (const Direction direction : all_directions) {
            const Busiest& busiest = point.busiest[direction];
            TimeSlice& slice = spread == Spread::evenly ? slice_amid(busiest.start, busiest.end)
                                                        : slice_amid(point.start, end);
            slice.busiest[direction] = busier(slice.busiest[direction], busiest);
        }
    }
    return slices;
}

Duration round_step(Duration span, int64_t most_parts) {
    constexpr Duration steps[] = {1s,    2s,    5s,    10s, 15s, 30s, 1min, 2min, 5min,
                                  10min, 15min, 30min, 1h,  2h,  3h,  6h,   12h};
    const Duration least = span / most_parts;
    const Duration* const fitting = std::ranges::lower_bound(steps, least);
    return fitting != std::end(steps) ? *fitting : std::chrono::ceil<std::chrono::days>(least);
}

WallTime round_down(WallTime time, Duration step) {
    const Duration local =
        time.time_since_epoch() + std::chrono::seconds(local_fields(time).tm_gmtoff);
    return time - (local % step + step) % step;
}

const char* time_format(Duration span, Duration step) {
    return step < 1min ? "%T" : span <= 24h ? "%R" : step < 24h ? "%a %R" : "%b %e";
}

}  // namespace tusk
