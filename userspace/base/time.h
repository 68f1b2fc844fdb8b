#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>
#include <string>

namespace tusk {

using Duration = std::chrono::nanoseconds;
using WallTime = std::chrono::sys_time<Duration>;

inline double to_seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

inline int64_t unix_nanoseconds(WallTime time) {
    return time.time_since_epoch().count();
}

inline int64_t unix_milliseconds(WallTime time) {
    return time.time_since_epoch() / std::chrono::milliseconds(1);
}

timespec to_timespec(Duration duration);
// In the local time zone. Whole seconds also reach beyond 2261, where a WallTime ends.
std::tm local_fields(std::chrono::sys_seconds time);
inline std::tm local_fields(WallTime time) {
    return local_fields(std::chrono::floor<std::chrono::seconds>(time));
}

Duration read_clock(clockid_t clock);
// Time since boot. It runs on through a suspend and ignores steps of the wall clock.
Duration boot_clock();

// One instant on both clocks. Windows run on the steady one and are labelled with the other.
struct Moment {
    Duration steady{};
    WallTime wall;

    Duration wall_offset() const { return wall.time_since_epoch() - steady; }
    // The instant at which the steady clock reads `other`.
    Moment at(Duration other) const { return {other, wall + (other - steady)}; }
};

// The wall clock is read anew each time, so a step of it moves the next window's times at once.
Moment present_moment();

// "2026-01-01T10:00:05.000Z"
std::string format_rfc3339(WallTime time);

}  // namespace tusk
