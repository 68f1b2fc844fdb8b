#include "base/quantities.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <optional>
#include <span>

#include "base/error.h"
#include "base/text.h"
#include "base/whole_integer.h"

namespace tusk {
namespace {

struct Unit {
    std::string_view spellings;
    double scale;
};

constexpr Unit time_units[] = {
    {"ns", 1},
    {"us µs", 1e3},
    {"ms msec", 1e6},
    {"s sec secs second seconds", 1e9},
    {"m min mins minute minutes", 60e9},
    {"h hr hrs hour hours", 3600e9},
    {"d day days", 86400e9},
    {"w week weeks", 7 * 86400e9},
};
constexpr Unit size_units[] = {
    {"b", 1},
    {"k kb ki kib", 0x1p10},
    {"m mb mi mib", 0x1p20},
    {"g gb gi gib", 0x1p30},
    {"t tb ti tib", 0x1p40},
};
constexpr Unit count_units[] = {{"k K", 1e3}, {"M", 1e6}, {"G", 1e9}, {"T", 1e12}};

// Takes a number that is finite and not negative off the front of `text`.
std::optional<double> take_number(std::string_view& text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || !std::isfinite(value) || std::signbit(value)) {
        return std::nullopt;
    }
    text = trimmed(text.substr(static_cast<size_t>(end - text.data())));
    return value;
}

std::optional<double> whole_text_as_number(std::string_view text) {
    text = trimmed(text);
    const auto value = take_number(text);
    return text.empty() ? value : std::nullopt;
}

std::optional<double> take_unit(std::string_view& text, std::span<const Unit> units) {
    const std::string_view word = text.substr(0, text.find_first_of("0123456789 "));
    text = trimmed(text.substr(word.size()));
    for (const Unit& unit : units) {
        for (const std::string_view spelling : split(unit.spellings, ' ')) {
            if (spelling == word) {
                return unit.scale;
            }
        }
    }
    return std::nullopt;
}

// A bare number times `bare_scale`, or a sum of terms such as "1h 30m".
std::optional<double> measure(std::string_view typed, std::span<const Unit> units,
                              double bare_scale) {
    if (const auto bare = whole_text_as_number(typed)) {
        return *bare * bare_scale;
    }
    const std::string lower = lowercase(typed);
    std::string_view rest = trimmed(lower);
    double sum = 0;
    do {
        const auto number = take_number(rest);
        const auto scale = take_unit(rest, units);
        if (!number || !scale) {
            return std::nullopt;
        }
        sum += *number * *scale;
    } while (!rest.empty());
    return sum;
}

// "12.3k", as tusk prints counts. No "m", which could be milli.
std::optional<double> abbreviated_number(std::string_view text) {
    text = trimmed(text);
    const auto number = take_number(text);
    const auto scale = take_unit(text, count_units);
    return number && scale && text.empty() ? std::optional(*number * *scale) : std::nullopt;
}

std::optional<double> plain_or_abbreviated(std::string_view text) {
    const auto plain = whole_text_as_number(text);
    return plain ? plain : abbreviated_number(text);
}

std::optional<uint64_t> abbreviated_count(std::string_view text) {
    const auto number = abbreviated_number(text);
    const bool is_whole = number && *number < 0x1p53 &&
                          std::abs(*number - std::round(*number)) < 1e-14 * (*number + 1);
    return is_whole ? std::optional<uint64_t>(std::llround(*number)) : std::nullopt;
}

}  // namespace

Duration parse_duration(std::string_view text) {
    constexpr double century = 36525 * 86400e9;
    const auto nanoseconds = measure(text, time_units, 1e9);
    if (!nanoseconds || *nanoseconds > century) {
        throw UsageError(fmt::format("'{}' is not a time such as 500ms, 5s, 2m, 1h or 7d", text));
    }
    return Duration(std::llround(*nanoseconds));
}

bool may_mean_months(std::string_view text) {
    text = trimmed(text);
    return take_number(text) && text == "M";
}

uint64_t parse_size(std::string_view text) {
    const auto bytes = measure(text, size_units, 1);
    if (!bytes || *bytes > 0x1p60) {
        throw UsageError(fmt::format("'{}' is not a size such as 512k, 16M or 1GiB", text));
    }
    return static_cast<uint64_t>(*bytes);
}

double parse_probability(std::string_view text) {
    std::string_view rest = trimmed(text);
    double value = take_number(rest).value_or(0);
    if (rest == "%") {
        value /= 100;
    } else if (take_prefix(rest, "/") || take_prefix(rest, "in ")) {
        const double denominator = plain_or_abbreviated(rest).value_or(0);
        value = denominator > 0 ? value / denominator : 0;
    } else if (!rest.empty()) {
        value = 0;
    }
    if (value <= 0 || value > 1) {
        throw UsageError(fmt::format(
            "'{}' is not a probability above 0 and at most 1, such as 0.01 or 1/100", text));
    }
    return value;
}

double parse_number(std::string_view text) {
    const auto value = plain_or_abbreviated(text);
    if (!value || !std::isfinite(*value)) {
        throw UsageError(fmt::format("'{}' is not a number of 0 or more", text));
    }
    return *value;
}

uint64_t parse_count(std::string_view text, uint64_t least, uint64_t most) {
    const auto plain = whole_integer<uint64_t>(trimmed(text));
    const auto value = plain ? plain : abbreviated_count(text);
    if (!value || *value < least || *value > most) {
        throw UsageError(
            most == std::numeric_limits<uint64_t>::max()
                ? fmt::format("'{}' is not a whole number of {} or more", text, least)
                : fmt::format("'{}' is not a whole number from {} to {}", text, least, most));
    }
    return *value;
}

}  // namespace tusk
