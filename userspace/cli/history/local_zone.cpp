#include "cli/history/local_zone.h"

#include "base/text.h"
#include "base/time.h"

namespace tusk {

std::chrono::seconds utc_offset_at(std::chrono::sys_seconds time) {
    return std::chrono::seconds(local_fields(time).tm_gmtoff);
}

std::vector<std::chrono::sys_seconds> instants_of(ClockReading reading) {
    const std::chrono::sys_seconds as_utc(reading.time_since_epoch());
    std::vector<std::chrono::sys_seconds> found;
    for (const int day : {-1, 1}) {
        const auto offset = utc_offset_at(as_utc + std::chrono::days(day));
        if (utc_offset_at(as_utc - offset) == offset &&
            (found.empty() || found.back() != as_utc - offset)) {
            found.push_back(as_utc - offset);
        }
    }
    return found;
}

std::optional<std::chrono::seconds> utc_offset_of(std::string_view name, ClockReading near) {
    for (const int day : {0, -1, 1, -91, 91, -182, 182}) {
        const std::tm fields = local_fields(std::chrono::sys_seconds(near.time_since_epoch()) +
                                            std::chrono::days(day));
        if (fields.tm_zone != nullptr && lowercase(fields.tm_zone) == name) {
            return std::chrono::seconds(fields.tm_gmtoff);
        }
    }
    return std::nullopt;
}

}  // namespace tusk
