#include "cli/history/point_in_time.h"

#include <algorithm>
#include <ctime>
#include <optional>

#include "base/error.h"
#include "base/quantities.h"
#include "base/text.h"

namespace tusk {
namespace {

// Reads from the front of lower-case text. Every mismatch throws UsageError.
class TimeText {
public:
    explicit TimeText(std::string_view text) : rest_(text) {}

    bool at_end() const { return rest_.empty(); }
    bool take(std::string_view word) { return take_prefix(rest_, word); }

    static void require(bool holds) {
        if (!holds) {
            throw UsageError("not a time");
        }
    }
    int number(size_t most_digits, int least, int most) {
        const size_t digits = std::min(most_digits, digits_ahead());
        const auto value = static_cast<int>(parse_count(rest_.substr(0, digits), least, most));
        rest_.remove_prefix(digits);
        return value;
    }
    // The digits after a decimal point, as a part of a second.
    Duration fraction() {
        Duration sum{};
        for (Duration unit = std::chrono::milliseconds(100); digits_ahead() > 0; unit /= 10) {
            sum += unit * number(1, 0, 9);
        }
        return sum;
    }
    // Whether digits come next, and then `separator`.
    bool number_before(char separator) const {
        return digits_ahead() > 0 && rest_.substr(digits_ahead()).starts_with(separator);
    }

private:
    size_t digits_ahead() const {
        return std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    }

    std::string_view rest_;
};

// A WallTime spans the years 1678 to 2261, and people write 9999 for "no end".
WallTime from_unix_seconds(int64_t seconds) {
    constexpr int64_t limit = 9'000'000'000;
    return WallTime(std::chrono::seconds(std::clamp(seconds, -limit, limit)));
}

// Midnight of the day that the text names, or of today.
std::tm read_day(TimeText& text, WallTime now) {
    if (text.number_before('-')) {
        const int year = text.number(4, 1000, 9999);
        TimeText::require(text.take("-"));
        const int month = text.number(2, 1, 12);
        TimeText::require(text.take("-"));
        const int day = text.number(2, 1, 31);
        TimeText::require((std::chrono::year(year) / month / day).ok());
        return {.tm_mday = day, .tm_mon = month - 1, .tm_year = year - 1900};
    }
    const std::tm today = local_fields(now);
    const int back = !text.take("today") && text.take("yesterday") ? 1 : 0;
    return {.tm_mday = today.tm_mday - back, .tm_mon = today.tm_mon, .tm_year = today.tm_year};
}

// Seconds east of UTC, if the text names a zone.
std::optional<int> read_zone(TimeText& text) {
    text.take(" ");
    if (text.take("z") || text.take("utc")) {
        return 0;
    }
    const int sign = text.take("+") ? 1 : text.take("-") ? -1 : 0;
    if (sign == 0) {
        return std::nullopt;
    }
    const int hours = text.number(2, 0, 23);
    const int minutes = text.take(":") || !text.at_end() ? text.number(2, 0, 59) : 0;
    return sign * (3600 * hours + 60 * minutes);
}

WallTime read_calendar_time(TimeText text, WallTime now) {
    std::tm fields = read_day(text, now);
    Duration fraction{};
    if (!text.take("t")) {
        text.take(" ");
    }
    if (text.number_before(':')) {
        fields.tm_hour = text.number(2, 0, 23);
        TimeText::require(text.take(":"));
        fields.tm_min = text.number(2, 0, 59);
        if (text.take(":")) {
            fields.tm_sec = text.number(2, 0, 60);
            fraction = text.take(".") ? text.fraction() : Duration();
        }
    }
    const std::optional<int> zone = read_zone(text);
    TimeText::require(text.at_end());
    fields.tm_isdst = -1;
    return from_unix_seconds(zone ? ::timegm(&fields) - *zone : std::mktime(&fields)) + fraction;
}

WallTime read_point_in_time(std::string_view text, WallTime now) {
    if (text == "now") {
        return now;
    }
    const TimeText ahead(text);
    if (ahead.number_before('-') || ahead.number_before(':') || text.starts_with("today") ||
        text.starts_with("yesterday")) {
        return read_calendar_time(ahead, now);
    }
    // Ten digits are the output of `date +%s`, not thirty years and more.
    if (text.starts_with('@') ||
        (text.size() == 10 && text.find_first_not_of("0123456789") == std::string_view::npos)) {
        return WallTime(parse_duration(text.substr(text.starts_with('@') ? 1 : 0)));
    }
    text.remove_prefix(text.starts_with('-') ? 1 : 0);
    text.remove_suffix(text.ends_with(" ago") ? 4 : 0);
    return now - parse_duration(text);
}

}  // namespace

WallTime parse_point_in_time(std::string_view text, WallTime now) {
    try {
        return read_point_in_time(lowercase(trimmed(text)), now);
    } catch (const UsageError&) {
        throw UsageError("'" + std::string(text) +
                         "' is not a time such as 1h, 03:00, 'yesterday 23:00', "
                         "'2026-01-05 03:00' or 2026-01-05T03:00:00Z");
    }
}

}  // namespace tusk
