#include "base/human.h"

#include <fmt/core.h>

#include <cmath>
#include <string_view>

namespace tusk {
namespace {

std::string three_digits(double value) {
    return fmt::format("{:.{}f}", value, value < 9.995 ? 2 : value < 99.95 ? 1 : 0);
}

std::string with_si_prefix(double value, std::string_view gap, std::string_view unit) {
    if (value < 999.5) {
        return fmt::format("{:.0f}{}{}", value, gap, unit);
    }
    std::string_view prefixes = "kMGTPE";
    for (value /= 1000; value >= 999.5 && prefixes.size() > 1; value /= 1000) {
        prefixes.remove_prefix(1);
    }
    return fmt::format("{}{}{}{}", three_digits(value), gap, prefixes.front(), unit);
}

}  // namespace

std::string human_count(double count) {
    return count < 9999.5 ? fmt::format("{:.0f}", count) : with_si_prefix(count, "", "");
}

std::string human_bytes(double bytes) {
    return with_si_prefix(bytes, " ", "B");
}

std::string human_memory(double bytes) {
    constexpr const char* units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < std::size(units); ++unit) {
        bytes /= 1024;
    }
    return fmt::format("{:.4g} {}", std::round(bytes * 10) / 10, units[unit]);
}

std::string human_bit_rate(double per_second) {
    return with_si_prefix(per_second, " ", "bit/s");
}

std::string human_percent(double fraction) {
    if (fraction > 0 && fraction < 0.0005) {
        return "<0.1%";
    }
    return fmt::format("{:.{}f}%", 100 * fraction, fraction < 0.9995 ? 1 : 0);
}

std::string human_duration(Duration duration) {
    struct Step {
        double from_seconds;
        double unit_seconds;
        const char* unit;
    };
    constexpr Step steps[] = {{172800, 86400, "d"}, {7200, 3600, "h"},  {120, 60, "min"},
                              {0.9995, 1, "s"},     {1e-3, 1e-3, "ms"}, {1e-9, 1e-6, "us"}};
    const double seconds = to_seconds(duration);
    for (const Step& step : steps) {
        if (seconds >= step.from_seconds) {
            const double value = seconds / step.unit_seconds;
            return value < 999.5 ? fmt::format("{:.3g} {}", value, step.unit)
                                 : fmt::format("{:.0f} {}", value, step.unit);
        }
    }
    return "0 s";
}

}  // namespace tusk
