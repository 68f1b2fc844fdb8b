#include "cli/history/calendar_time.h"

#include <fmt/core.h>
#include <algorithm>
#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "base/whole_integer.h"
#include "cli/history/local_zone.h"
#include "format/figures.h"

namespace tusk {
namespace {

using std::chrono::days;
using std::chrono::seconds;
using std::chrono::sys_seconds;

// Reads from the front of the text, and remembers whether anything did not fit.
class TimeText {
public:
    explicit TimeText(std::string_view text) : rest_(text) {}

    size_t size() const { return rest_.size(); }
    bool has_failed() const { return has_failed_; }
    void require(bool holds) { has_failed_ = has_failed_ || !holds; }
    bool take(std::string_view word) { return take_prefix(rest_, word); }
    std::string_view take_letters() {
        return take_up_to(rest_.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
    }
    int number(size_t most_digits, int least, int most) {
        const int value =
            whole_integer<int>(take_up_to(std::min(most_digits, digits_ahead()))).value_or(-1);
        require(value >= least && value <= most);
        return std::clamp(value, least, most);
    }
    // The digits after a decimal point, as a part of a second.
    Duration fraction() {
        Duration sum{};
        for (Duration unit = std::chrono::milliseconds(100); digits_ahead() > 0; unit /= 10) {
            sum += unit * number(1, 0, 9);
        }
        return sum;
    }
    size_t digits_ahead() const {
        return std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    }
    // Whether digits come next, and then `separator`.
    bool number_before(char separator) const {
        return digits_ahead() > 0 && rest_.substr(digits_ahead()).starts_with(separator);
    }

private:
    std::string_view take_up_to(size_t end) {
        const std::string_view taken = rest_.substr(0, end);
        rest_.remove_prefix(taken.size());
        return taken;
    }

    std::string_view rest_;
    bool has_failed_ = false;
};

struct Day {
    std::optional<std::chrono::local_days> date;
    days before_today{};
    bool is_compact = false;  // 20260105, so the time of day may lack its colons too
};

Day read_day(TimeText& text) {
    const size_t digits = text.digits_ahead();
    const bool is_compact = digits == 8 || digits == 12 || digits == 14;
    if (!is_compact && !text.number_before('-')) {
        return {.before_today = days(!text.take("today") && text.take("yesterday") ? 1 : 0)};
    }
    const int year = is_compact ? text.number(4, 1970, 2099) : text.number(4, 1000, 9999);
    text.require(is_compact || text.take("-"));
    const int month = text.number(2, 1, 12);
    text.require(is_compact || text.take("-"));
    const auto date = std::chrono::year(year) / month / text.number(2, 1, 31);
    text.require(date.ok());
    return {.date = std::chrono::local_days(date), .is_compact = is_compact};
}

std::optional<Duration> read_clock_time(TimeText& whole_text, bool may_be_compact) {
    TimeText text = whole_text;
    if (!text.take("t")) {
        text.take(" ");
    }
    const bool is_compact =
        may_be_compact && (text.digits_ahead() == 4 || text.digits_ahead() == 6);
    if (!is_compact && !text.number_before(':')) {
        return std::nullopt;
    }
    Duration time = std::chrono::hours(text.number(2, 0, 23));
    text.require(is_compact || text.take(":"));
    time += std::chrono::minutes(text.number(2, 0, 59));
    if (is_compact ? text.digits_ahead() > 0 : text.take(":")) {
        time += seconds(text.number(2, 0, 60));
        time += text.take(".") ? text.fraction() : Duration();
    }
    whole_text = text;
    return time;
}

std::optional<seconds> read_offset(TimeText& text, bool may_be_negative) {
    const int sign = text.take("+") ? 1 : text.take("-") ? -1 : 0;
    if (sign == 0) {
        return std::nullopt;
    }
    const int hours = text.number(2, 0, 23);
    const int minutes = text.take(":") || text.size() > 0 ? text.number(2, 0, 59) : 0;
    if (sign < 0 && !may_be_negative && !text.has_failed()) {
        throw UsageError(
            "could be a range, an hour or a zone; a range takes --since and --until, an hour is "
            "written '2026-01-05 03:00', and a zone '03:00 -05:00'");
    }
    return sign * seconds(3600 * hours + 60 * minutes);
}

// How far the zone that the text names is ahead of UTC.
std::optional<seconds> read_zone(TimeText& text, bool follows_date_and_time, ClockReading near) {
    const bool is_set_off = text.take(" ");
    const std::string_view name = text.take_letters();
    if (name.empty()) {
        return read_offset(text, is_set_off || follows_date_and_time);
    }
    if (name == "z" || name == "utc" || name == "gmt") {
        return seconds(0);
    }
    const std::optional<seconds> offset = utc_offset_of(name, near);
    if (!offset && name.size() > 2 && name.ends_with('t')) {
        throw UsageError(fmt::format(
            "names the zone {}, which is not this host's; give its offset, as in +01:00",
            uppercase(name)));
    }
    text.require(offset.has_value());
    return offset;
}

// A WallTime spans the years 1678 to 2261, and people write 9999 for "no end".
WallTime within_range(sys_seconds time) {
    constexpr seconds limit(9'000'000'000);
    return WallTime(std::clamp(time.time_since_epoch(), -limit, limit));
}

WallTime local_instant(std::string_view text, ClockReading reading) {
    const auto shown = [](sys_seconds time) { return local_time(within_range(time), "%F %T %Z"); };
    const std::vector<sys_seconds> instants = instants_of(reading);
    if (instants.empty()) {
        const sys_seconds as_utc(reading.time_since_epoch());
        const sys_seconds later = as_utc - utc_offset_at(as_utc - days(1));
        log_note(fmt::format("the clocks skip '{}'; taking {}", text, shown(later)));
        return within_range(later);
    }
    if (instants.size() > 1) {
        log_note(fmt::format(
            "'{}' is ambiguous, since the clocks show it twice; taking the first, {}. For the "
            "second, write '{}'",
            text, shown(instants[0]), shown(instants[1])));
    }
    return within_range(instants.front());
}

}  // namespace

std::optional<WallTime> read_calendar_time(std::string_view text, WallTime now) {
    TimeText rest(text);
    const Day day = read_day(rest);
    const std::optional<Duration> clock = read_clock_time(rest, day.is_compact);
    if (rest.has_failed() || rest.size() == text.size()) {
        return std::nullopt;
    }
    const auto present = std::chrono::floor<seconds>(now);
    const auto reading_in = [&](seconds offset) {
        const auto today =
            std::chrono::floor<days>(ClockReading(present.time_since_epoch()) + offset);
        return day.date.value_or(today - day.before_today) +
               std::chrono::floor<seconds>(clock.value_or(Duration()));
    };
    const ClockReading local = reading_in(utc_offset_at(present));
    const std::optional<seconds> zone = read_zone(rest, day.date && clock, local);
    if (rest.has_failed() || rest.size() > 0) {
        return std::nullopt;
    }
    const WallTime whole =
        zone ? within_range(sys_seconds(reading_in(*zone).time_since_epoch()) - *zone)
             : local_instant(text, local);
    return whole + clock.value_or(Duration()) % seconds(1);
}

}  // namespace tusk
