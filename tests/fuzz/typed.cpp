// Whatever is typed as a time, a quantity, a key or an alert is read, or refused as a mistake.

#include <cmath>
#include <functional>

#include "base/error.h"
#include "base/log.h"
#include "base/quantities.h"
#include "cli/history/point_in_time.h"
#include "cli/parser/toml_nesting.h"
#include "sink/alerts/rule.h"
#include "tests/fuzz/fuzz.h"

namespace tusk::testing {
namespace {

void read_or_refuse(const std::function<bool()>& read, const char* promise) try {
    require(read(), promise);
} catch (const UsageError& error) {
    require(*error.what() != 0, "a mistake has a cause");
}

bool reads_back(std::string_view text) {
    const WallTime now(std::chrono::seconds(1767582000));
    const auto time = std::chrono::floor<std::chrono::milliseconds>(parse_point_in_time(text, now));
    return time.time_since_epoch() > std::chrono::seconds(9'000'000'000) ||
           parse_point_in_time(format_rfc3339(time), now) == time;
}

}  // namespace

void fuzz_one(std::span<const uint8_t> input) {
    const std::string_view text = as_text(input);
    redirect_log([](std::string_view /*note*/) {});
    read_or_refuse([&] { return reads_back(text); }, "a time can be read as it is printed");
    read_or_refuse([&] { return parse_duration(text) >= Duration::zero(); }, "no time is negative");
    read_or_refuse([&] { return parse_size(text) <= uint64_t{1} << 60; }, "a size is bounded");
    read_or_refuse([&] { return parse_count(text, 1, 5000) - 1 < 5000; }, "a count is in range");
    read_or_refuse([&] { return parse_probability(text) <= 1; }, "a probability is at most 1");
    read_or_refuse(
        [&] { return Grouping::parse(Grouping::parse(text).to_string()) == Grouping::parse(text); },
        "a key can be read as it is printed");
    read_or_refuse(
        [&] {
            const AlertRule rule = AlertRule::parse(text);
            return std::isfinite(rule.threshold) && rule.clear <= rule.threshold;
        },
        "an alert can start and end");
    try {
        check_toml_nesting(text, "file");
    } catch (const UsageError&) {
        require(std::ranges::count_if(
                    text, [](char c) { return c == '.' || c == '[' || c == '{'; }) >= 16,
                "a shallow configuration is not called deep");
    }
}

std::vector<Bytes> fuzz_seeds() {
    return seeds_of({"2026-01-05T03:00:00.25-05:30", "yesterday 23:00 UTC", "20260105T0300",
                     "@1767582000.5", "1h 30m ago", "1.5 MiB", "1 in 12.3k", "dst/24,48",
                     "web: bits > 1.5 Gbit/s for 1m per dst/24 clear 900M where tcp/443",
                     "a.b = [{c = \"\"\"d\\\"\"\"\"}, '.'] # ["});
}

}  // namespace tusk::testing
