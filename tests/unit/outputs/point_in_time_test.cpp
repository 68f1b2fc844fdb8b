#include "cli/history/point_in_time.h"

#include <gmock/gmock.h>

#include "base/error.h"
#include "base/log.h"
#include "format/figures.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

using ::testing::HasSubstr;

class PointInTime : public ::testing::Test {
protected:
    PointInTime() {
        move_to("CET-1CEST,M3.5.0,M10.5.0/3");
        redirect_log([this](std::string_view line) { notes += line; });
    }
    ~PointInTime() override {
        redirect_log({});
        ::unsetenv("TZ");
        ::tzset();
    }

    static void move_to(const char* zone) {
        ::setenv("TZ", zone, 1);
        ::tzset();
    }
    std::string read(std::string_view typed) {
        notes.clear();
        try {
            return format_rfc3339(parse_point_in_time(typed, now));
        } catch (const UsageError& error) {
            return error.what();
        }
    }

    WallTime now = window_of(0).start;
    std::string notes;
};

TEST_F(PointInTime, TakesWhatPeopleType) {
    const std::pair<const char*, const char*> cases[] = {
        {"now", "2026-01-05T03:00:00.000Z"},
        {"1h", "2026-01-05T02:00:00.000Z"},
        {"3600", "2026-01-05T02:00:00.000Z"},
        {"31536000", "2025-01-05T03:00:00.000Z"},
        {"-1h30m", "2026-01-05T01:30:00.000Z"},
        {"2 days ago", "2026-01-03T03:00:00.000Z"},
        {"3:15", "2026-01-05T02:15:00.000Z"},
        {"today", "2026-01-04T23:00:00.000Z"},
        {"Yesterday 23:00", "2026-01-04T22:00:00.000Z"},
        {"22:00 -05:00", "2026-01-05T03:00:00.000Z"},
        {"2026-07-01", "2026-06-30T22:00:00.000Z"},
        {"20261219", "2026-12-18T23:00:00.000Z"},
        {"202612191500", "2026-12-19T14:00:00.000Z"},
        {"20261219T150007Z", "2026-12-19T15:00:07.000Z"},
        {"2026-01-05 03:00", "2026-01-05T02:00:00.000Z"},
        {"2026-01-05 03:00:07 UTC", "2026-01-05T03:00:07.000Z"},
        {"2026-07-05 03:00 CET", "2026-07-05T02:00:00.000Z"},
        {"2026-01-05T03:00:00.25Z", "2026-01-05T03:00:00.250Z"},
        {"2026-01-05T03:00:00-05:30", "2026-01-05T08:30:00.000Z"},
        {"2026-01-05 03:00 +0200", "2026-01-05T01:00:00.000Z"},
        {"@1767582001", "2026-01-05T03:00:01.000Z"},
        {"1767582001", "2026-01-05T03:00:01.000Z"},
        {"1767582001.5", "2026-01-05T03:00:01.500Z"},
        {"1767582001250", "2026-01-05T03:00:01.250Z"},
    };
    for (const auto& [typed, expected] : cases) {
        EXPECT_EQ(read(typed), expected) << typed;
        EXPECT_EQ(notes, "") << typed;
    }
    EXPECT_GT(parse_point_in_time("9999-12-31", now), now);
}

TEST_F(PointInTime, NamesWhatItCannotTellApart) {
    for (const char* typed :
         {"", "soon", "2026-02-30", "2026-01-05 24:00", "03:", "2026-01", "@1h"}) {
        EXPECT_THAT(read(typed), HasSubstr("is not a time")) << typed;
    }
    for (const char* typed : {"15.00", "9.30", "0300", "19122026", "20261319", "20261340"}) {
        EXPECT_THAT(read(typed), HasSubstr("is ambiguous")) << typed;
    }
    EXPECT_THAT(read("6M"), HasSubstr("minutes or months"));
    EXPECT_THAT(read("02:55-03:10"), HasSubstr("a range"));
    EXPECT_THAT(read("2026-01-05-03"), HasSubstr("an hour"));
    EXPECT_THAT(read("03:00 IST"), HasSubstr("IST, which is not this host's"));
}

TEST_F(PointInTime, SaysWhichMeaningItChose) {
    const std::tuple<const char*, const char*, const char*> cases[] = {
        {"1500", "2026-01-05T02:35:00.000Z", "25 min ago"},
        {"2026010503", "2034-03-15T04:41:43.000Z", "as Unix time"},
        {"15", "2026-01-05T02:59:45.000Z", "15 s ago"},
        {"2026-10-25 02:30", "2026-10-25T00:30:00.000Z", "write '2026-10-25 02:30:00 CET'"},
        {"2026-03-29 02:30", "2026-03-29T01:30:00.000Z", "03:30:00 CEST"},
    };
    for (const auto& [typed, expected, note] : cases) {
        for (const char* earlier : {"2026-01-01", "2026-07-01"}) {
            read(earlier);
            EXPECT_EQ(read(typed), expected) << typed;
            EXPECT_THAT(notes, HasSubstr(note));
        }
    }
}

TEST_F(PointInTime, ReadsEveryTimeThatTuskPrints) {
    for (const char* zone : {"CET-1CEST,M3.5.0,M10.5.0/3", "EST5EDT,M3.2.0,M11.1.0", "<-03>3",
                             "<+0545>-5:45", "GMT0BST,M3.5.0/1,M10.5.0", "UTC0"}) {
        move_to(zone);
        for (WallTime time = now; time < now + std::chrono::days(365);
             time += std::chrono::minutes(55)) {
            ASSERT_EQ(parse_point_in_time(local_time(time, "%F %T %Z"), now), time) << zone;
        }
    }
    EXPECT_EQ(notes, "");
}

}  // namespace
}  // namespace tusk::testing
