#include "cli/history/point_in_time.h"

#include <fmt/core.h>
#include <optional>
#include "base/error.h"
#include "base/human.h"
#include "base/log.h"
#include "base/quantities.h"
#include "base/text.h"
#include "base/whole_integer.h"
#include "cli/history/calendar_time.h"

namespace tusk {
namespace {

// "15" or "15.00", cut at the point.
struct Digits {
    std::string_view whole;
    std::string_view decimals;

    static std::optional<Digits> of(std::string_view text) {
        const size_t point = std::min(text.find('.'), text.size());
        const Digits digits{text.substr(0, point), text.substr(std::min(point + 1, text.size()))};
        return !digits.whole.empty() && has_only_digits(digits.whole) &&
                       has_only_digits(digits.decimals)
                   ? std::optional(digits)
                   : std::nullopt;
    }
    int64_t value() const { return whole_integer<int64_t>(whole).value_or(INT64_MAX); }
};

// Ten digits are the output of `date +%s`, not thirty years and more. Thirteen are milliseconds.
bool looks_like_unix_time(const Digits& digits) {
    return digits.whole.size() == 10 || (digits.whole.size() == 13 && digits.decimals.empty());
}

std::optional<WallTime> unix_time(const Digits& digits) {
    constexpr int64_t last_second = 9'000'000'000;
    const int64_t per_second = digits.whole.size() == 13 ? 1000 : 1;
    if (digits.value() / per_second > last_second) {
        return std::nullopt;
    }
    const Duration unit = Duration(std::chrono::seconds(1)) / per_second;
    return WallTime(digits.value() * unit +
                    parse_duration(fmt::format("0.{}0", digits.decimals)) / per_second);
}

// A bare number is seconds ago, unless it is more likely a time of day or a date in another form.
void check_bare_number(std::string_view text, const Digits& digits) {
    const size_t length = digits.whole.size();
    const int64_t value = digits.value();
    const bool is_whole_minutes = value % 60 == 0 && digits.decimals.empty();
    const bool ends_in_a_year = length == 8 && value % 10000 >= 1970 && value % 10000 < 2100;
    if ((length <= 2 && digits.decimals.size() == 2 && digits.whole != "0") ||
        (length > 1 && text.starts_with('0')) || ends_in_a_year ||
        (length == 8 && text.starts_with("20") && value % 86400 != 0)) {
        throw UsageError(
            "is ambiguous; write a time of day as 15:00, a date as 2026-12-19, and seconds ago as "
            "15s");
    }
    if (!is_whole_minutes || (length == 4 && value < 2400 && value % 100 < 60)) {
        log_note(
            fmt::format("taking '{}' as {} ago; a time of day is written 15:00, and a date "
                        "2026-12-19",
                        text, human_duration(parse_duration(text))));
    }
}

std::optional<Duration> read_age(std::string_view text) {
    text.remove_prefix(text.starts_with('-') ? 1 : 0);
    text.remove_suffix(lowercase(text).ends_with(" ago") ? 4 : 0);
    if (may_mean_months(text)) {
        throw UsageError(months_advice);
    }
    try {
        return parse_duration(text);
    } catch (const UsageError&) {
        return std::nullopt;
    }
}

std::optional<WallTime> read_point_in_time(std::string_view text, WallTime now) {
    const std::string lower = lowercase(text);
    if (lower == "now") {
        return now;
    }
    const bool is_marked = text.starts_with('@');
    const std::optional<Digits> digits = Digits::of(text.substr(is_marked ? 1 : 0));
    if (digits && (is_marked || looks_like_unix_time(*digits))) {
        const std::optional<WallTime> time = unix_time(*digits);
        if (!is_marked && text.starts_with("20") && time > now) {
            log_note(
                fmt::format("taking '{}' as Unix time, {}; an hour is written '2026-01-05 03:00'",
                            text, format_rfc3339(time.value_or(now))));
        }
        return time;
    }
    if (const auto time = read_calendar_time(lower, now)) {
        return time;
    }
    const std::optional<Duration> age = read_age(text);
    if (age && digits) {
        check_bare_number(text, *digits);
    }
    return age ? std::optional(now - *age) : std::nullopt;
}

}  // namespace

WallTime parse_point_in_time(std::string_view text, WallTime now) {
    std::optional<WallTime> time;
    try {
        time = read_point_in_time(trimmed(text), now);
    } catch (const UsageError& ambiguity) {
        throw UsageError(fmt::format("'{}' {}", text, ambiguity.what()));
    }
    if (!time) {
        throw UsageError(fmt::format(
            "'{}' is not a time such as 1h, 03:00, 'yesterday 23:00', '2026-01-05 03:00' or "
            "2026-01-05T03:00:00Z",
            text));
    }
    return *time;
}

}  // namespace tusk
