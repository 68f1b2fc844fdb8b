#include "base/time.h"

#include <fmt/core.h>

namespace tusk {

timespec to_timespec(Duration duration) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(duration);
    return {.tv_sec = seconds.count(), .tv_nsec = (duration - seconds).count()};
}

std::tm local_fields(std::chrono::sys_seconds time) {
    const std::time_t seconds = time.time_since_epoch().count();
    std::tm fields{};
    ::localtime_r(&seconds, &fields);
    return fields;
}

Duration read_clock(clockid_t clock) {
    timespec now{};
    ::clock_gettime(clock, &now);
    return std::chrono::seconds(now.tv_sec) + Duration(now.tv_nsec);
}

Duration boot_clock() {
    return read_clock(CLOCK_BOOTTIME);
}

// Samples get their wall time from this, and a link's delay can be a microsecond. One reading of a
// clock can take longer, so the wall clock's is taken between the closest pair of the other's.
Moment present_moment() {
    Moment closest;
    Duration narrowest = Duration::max();
    for (int tries = 0; tries < 3; ++tries) {
        const Duration before = boot_clock();
        const WallTime wall = std::chrono::system_clock::now();
        if (const Duration gap = boot_clock() - before; gap < narrowest) {
            narrowest = gap;
            closest = {before + gap / 2, wall};
        }
    }
    return closest;
}

std::string format_rfc3339(WallTime time) {
    const auto day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(day);
    const std::chrono::hh_mm_ss clock(std::chrono::floor<std::chrono::milliseconds>(time - day));
    return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                       clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                       clock.subseconds().count());
}

}  // namespace tusk
