#include "format/figures.h"

#include <fmt/core.h>

#include <ctime>
#include <iomanip>
#include <sstream>

#include "base/human.h"

namespace tusk {
namespace {

double reach_of(const Estimate& figure) {
    return std::max(figure.hi - figure.est, figure.est - figure.lo);
}

}  // namespace

std::string plain_number(double value) {
    if (!std::isfinite(value)) {
        return "";
    }
    if (value == 0) {
        return "0";  // not "-0"
    }
    return std::abs(value) >= 1e5 ? fmt::format("{:.0f}", value) : fmt::format("{:.6g}", value);
}

Estimate whole(const Estimate& count) {
    const double est = std::max(0.0, std::round(count.est));
    if (count.is_exact()) {
        return Estimate::exactly(est);
    }
    return {est, std::clamp(std::floor(count.lo), 0.0, est), std::max(est, std::ceil(count.hi))};
}

bool is_narrow(const Estimate& figure) {
    return reach_of(figure) <= 0.099 * figure.est;
}

std::string range_text(const Estimate& figure, std::string (*unit)(double)) {
    std::string least = unit(figure.lo);
    const std::string most = unit(figure.hi);
    if (const size_t gap = least.find(' ');
        gap != std::string::npos && (figure.lo == 0 || most.ends_with(least.substr(gap)))) {
        least.erase(gap);
    }
    return least + "-" + most;
}

std::string margin(const Estimate& figure, std::string (*unit)(double), const Style& style) {
    if (figure.is_exact()) {
        return "";
    }
    if (!is_narrow(figure)) {
        return "(" + range_text(figure, unit) + ")";
    }
    // Rounded up, so that a margin never reads as tighter than it is.
    const double tenths = std::ceil(reach_of(figure) / figure.est * 1000 - 1e-9);
    return fmt::format("{}{:.1f}%", style.unicode ? "±" : "+/-", std::max(tenths, 1.0) / 10);
}

std::string with_margin(const Estimate& figure, std::string (*unit)(double), const Style& style) {
    return unit(figure.est) + (figure.is_exact() ? "" : " ") + margin(figure, unit, style);
}

std::string bar(double fraction, size_t columns, const Style& style) {
    if (!(fraction > 0)) {
        return "";
    }
    const double length = std::min(fraction, 1.0) * static_cast<double>(columns);
    if (!style.unicode) {
        return length < 0.5 ? "." : std::string(std::lround(length), '#');
    }
    constexpr const char* eighths[] = {"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
    long left = std::max(1L, std::lround(length * 8));
    std::string text;
    for (; left >= 8; left -= 8) {
        text += "█";
    }
    return text + eighths[left];
}

std::string local_time(WallTime time, const char* format) {
    const std::tm fields = local_fields(time);
    std::ostringstream text;
    text << std::put_time(&fields, format);
    return text.str();
}

std::string local_period(WallTime start, WallTime end) {
    const bool same_day = local_time(start, "%F") == local_time(end, "%F");
    const bool same_zone = local_time(start, "%Z") == local_time(end, "%Z");
    return local_time(start, same_zone ? "%F %T to " : "%F %T %Z to ") +
           local_time(end, same_day ? "%T %Z" : "%F %T %Z");
}

}  // namespace tusk
