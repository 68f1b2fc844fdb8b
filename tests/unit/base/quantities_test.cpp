#include "base/quantities.h"

#include <gtest/gtest.h>

#include <cmath>

#include "base/error.h"
#include "base/human.h"

namespace tusk {
using namespace std::chrono_literals;

TEST(Quantities, TimesAreTakenAsTyped) {
    EXPECT_EQ(parse_duration("500ms"), 500ms);
    EXPECT_EQ(parse_duration("5"), 5s);
    EXPECT_EQ(parse_duration(" 0.5 S"), 500ms);
    EXPECT_EQ(parse_duration("1h30m"), 90min);
    EXPECT_EQ(parse_duration("7d"), 168h);
    for (const char* bad : {"", "s", "-1s", "5x", "1e30", "nan", "5s 3", "1,5s"}) {
        EXPECT_THROW(parse_duration(bad), UsageError) << bad;
    }
}

TEST(Quantities, SizesArePowersOf1024) {
    EXPECT_EQ(parse_size("512k"), 512U << 10);
    for (const char* typed : {"16M", "16MiB", "16mb", "16 MB", "16777216"}) {
        EXPECT_EQ(parse_size(typed), 16U << 20) << typed;
    }
    EXPECT_THROW(parse_size("lots"), UsageError);
}

TEST(Quantities, ProbabilitiesLieAboveZeroAndUpToOne) {
    for (const char* typed : {"0.01", "1/100", "1 / 100", "1%", "1e-2"}) {
        EXPECT_DOUBLE_EQ(parse_probability(typed), 0.01) << typed;
    }
    for (const char* bad : {"0", "2", "1/0", "-0.1", "0.1x", ""}) {
        EXPECT_THROW(parse_probability(bad), UsageError) << bad;
    }
}

TEST(Quantities, CountsKeepToTheirRange) {
    EXPECT_EQ(parse_count("18446744073709551615"), UINT64_MAX);
    EXPECT_THROW(parse_count("-1"), UsageError);
    EXPECT_THROW(parse_count("9", 1, 8), UsageError);
}

TEST(Quantities, WhatIsPrintedCanBeRead) {
    for (double value = 1; value < 1e14; value *= 7) {
        EXPECT_NEAR(static_cast<double>(parse_count(human_count(value))), value, value / 200);
        EXPECT_NEAR(static_cast<double>(parse_size(human_memory(value))), value, value / 20);
        EXPECT_NEAR(to_seconds(parse_duration(human_duration(Duration(std::llround(value))))),
                    value / 1e9, value / 2e11);
        EXPECT_NEAR(1 / parse_probability("1 in " + human_count(value)), value, value / 200);
    }
    for (const char* bad : {"1.2345k", "5m", "1k 2", "k"}) {
        EXPECT_THROW(parse_count(bad), UsageError) << bad;
    }
}

TEST(Human, RoundingNeverShowsFourDigitsBeforeAPrefix) {
    EXPECT_EQ(human_bytes(999'600), "1.00 MB");
    EXPECT_EQ(human_count(9999), "9999");
    EXPECT_EQ(human_count(12'345), "12.3k");
    EXPECT_EQ(human_bit_rate(940e6), "940 Mbit/s");
    EXPECT_EQ(human_memory(1.5 * 1024 * 1024), "1.5 MiB");
    EXPECT_EQ(human_percent(0.0001), "<0.1%");
    EXPECT_EQ(human_duration(250ms), "250 ms");
}

TEST(Time, IsWrittenInUtcToTheMillisecond) {
    EXPECT_EQ(format_rfc3339(WallTime(1767261605s + 7900us)), "2026-01-01T10:00:05.007Z");
}

}  // namespace tusk
