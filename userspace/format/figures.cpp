#include "format/figures.h"

#include <fmt/core.h>

#include <ctime>
#include <iomanip>
#include <sstream>

#include "base/human.h"

namespace tusk {
namespace {

// Rounded up, so that a margin never reads as tighter than it is.
std::string margin_percent(double fraction) {
    if (fraction >= 10) {
        return fmt::format("{:.0f}x", std::ceil(fraction));
    }
    const double tenths = std::ceil(fraction * 1000 - 1e-9);
    return tenths < 100 ? fmt::format("{:.1f}%", std::max(tenths, 1.0) / 10)
                        : fmt::format("{:.0f}%", std::ceil(tenths / 10));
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

std::string margin(const Estimate& figure, std::string (*unit)(double), const Style& style) {
    if (figure.is_exact()) {
        return "";
    }
    const double above = figure.hi - figure.est;
    const double below = figure.est - figure.lo;
    const double wider = std::max(above, below);
    const bool relative = figure.est >= 100;
    const auto text = [&](double distance) {
        return relative ? margin_percent(distance / figure.est) : unit(distance);
    };
    if (above <= 0 || below <= 0) {
        return (above > 0 ? "+" : "-") + text(wider);
    }
    const bool slight = relative && wider < 0.01 * figure.est;
    if (slight || std::min(above, below) >= 0.7 * wider || text(above) == text(below)) {
        return (style.unicode ? "±" : "+/-") + text(wider);
    }
    return fmt::format("+{}/-{}", text(above), text(below));
}

std::string short_margin(const Estimate& figure, const Style& style) {
    if (figure.is_exact() || figure.est < 1) {
        return figure.is_exact() ? "" : "<" + human_count(figure.hi + 1);
    }
    const double reach = std::max(figure.hi - figure.est, figure.est - figure.lo) / figure.est;
    const bool only_above = reach > 1 || figure.lo >= figure.est;
    return (only_above ? "+" : style.unicode ? "±" : "+-") + margin_percent(reach);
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
    return local_time(start, "%F %T to ") + local_time(end, same_day ? "%T %Z" : "%F %T %Z");
}

}  // namespace tusk
