#include <gmock/gmock.h>

#include <random>

#include "base/human.h"
#include "base/text.h"
#include "format/csv.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/html/page.h"
#include "format/table.h"
#include "format/window_csv.h"
#include "format/window_json.h"
#include "format/window_table.h"
#include "format/window_words.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

TEST(Table, AlignsByColumnsOnScreenAndLeavesOutEmptyColumns) {
    Table table({{"NAME"}, {"UNUSED"}, {"N", Align::right}});
    table.add_row({"日本語", "", "1"});
    table.add_row({"e\u0301", "", {"200", Tone::strong}});
    EXPECT_EQ(table.render({}), "NAME      N\n日本語    1\ne\u0301       200\n");
    EXPECT_THAT(table.render({.colour = true}), HasSubstr("e\u0301       \x1b[1m200\x1b[0m\n"));
}

TEST(Margin, IsAPercentageRoundedUpOrElseARange) {
    const auto text = [](Estimate figure) { return margin(figure, human_count, {}); };
    EXPECT_EQ(text(Estimate::exactly(5)), "");
    EXPECT_EQ(text({1000, 980, 1020}), "+/-2.0%");
    EXPECT_EQ(text({1000, 990, 1121}), "(990-1121)");
    EXPECT_EQ(text({1e9, 1e9, 1e9 + 1}), "+/-0.1%");
    EXPECT_EQ(text({45, 26, 31700}), "(26-31.7k)");
    EXPECT_EQ(text({0, 0, 35}), "(0-35)");
    EXPECT_EQ(margin({2e6, 1.2e6, 3.4e6}, human_bytes, {}), "(1.20-3.40 MB)");
    EXPECT_EQ(margin({1200, 1200, 582e3}, human_bytes, {}), "(1.20-582 kB)");
    EXPECT_EQ(margin({1200, 900, 5e6}, human_bytes, {}), "(900 B-5.00 MB)");
}

TEST(Fits, AreExplainedOrLeftOut) {
    EXPECT_EQ(geometric_text({GeometricFit{0.35, 0.02}}), "after each packet, 35% of them end");
    EXPECT_EQ(geometric_text({GeometricFit{0.35, 0.3}}), "");
    EXPECT_EQ(geometric_text({GeometricFit{0.0001, 0.02}}), "");
    EXPECT_EQ(pareto_text({.pareto = ParetoFit{2, 32, 0.02}}),
              "of those that reach any size, 25% reach twice that");
    EXPECT_EQ(pareto_text({.pareto = ParetoFit{2, 32, 0.3}}), "");
}

TEST(WindowTable, PutsARangeBesideItsFigure) {
    const Window window =
        window_of(0, {{{}, key_of("192.0.2.1", "192.0.2.9"), {10, 10, 400}, {1200, 1200, 582e3}}});
    EXPECT_THAT(window_table(window, {}),
                HasSubstr(" 10 (10-400)  1.20 kB (1.20-582 kB)  1.92 kbit/s"));
}

TEST(Rounding, KeepsTheOrderOfAnInterval) {
    std::mt19937_64 random(1);
    std::lognormal_distribution<double> size(0, 8);
    const auto printed = [](double value) { return std::stod(plain_number(value)); };
    for (int i = 0; i < 5000; ++i) {
        const double est = size(random) - 1;
        const Estimate figure{est, est - size(random), est + size(random) + 1e-9 * std::abs(est)};
        for (const Estimate& shown : {figure, whole(figure)}) {
            ASSERT_LE(printed(shown.lo), printed(shown.est));
            ASSERT_LE(printed(shown.est), printed(shown.hi));
        }
        ASSERT_GE(whole(figure).hi, figure.hi);
        ASSERT_LE(whole(figure).lo, std::max(figure.lo, 0.0));
        ASSERT_TRUE(whole(Estimate::exactly(est)).is_exact());
    }
}

TEST(Json, PrintsWholeNumbersAsIntegers) {
    EXPECT_EQ(Json(Estimate::exactly(123456789012)).text(),
              R"({"est": 123456789012, "lo": 123456789012, "hi": 123456789012})");
    EXPECT_EQ(Json::array().push(0.25).push(-0.0).push(NAN).push(UINT64_MAX).push("\"").text(),
              R"([0.25, 0, null, 18446744073709551615, "\""])");
}

TEST(Csv, QuotesAndDefusesTextButNotNumbers) {
    EXPECT_EQ(
        CsvRow().add("=A1").add(" +1").add("-x").add("@y").add("a,\"b").add(-2.5).skip().line(),
        "'=A1,' +1,'-x,'@y,\"a,\"\"b\",-2.5,\n");
}

TEST(FlowText, SaysWhatEachGroupingKeeps) {
    const auto line = [](const char* name, const FlowKey& key) {
        const Grouping grouping = Grouping::parse(name);
        return flow_text(grouping.apply(key), grouping).line();
    };
    const FlowKey key = key_of("192.0.2.1", "192.0.2.9");
    EXPECT_EQ(line("flow", key), "tcp 192.0.2.1:443 > 192.0.2.9:50000");
    EXPECT_EQ(line("flow", key_of("::1", "::2")), "tcp [::1]:443 > [::2]:50000");
    EXPECT_EQ(line("flow", key_of("::1", "::2", 58, 0, 0)), "icmp6 ::1 > ::2");
    EXPECT_EQ(line("src/24", key), "from 192.0.2.0/24");
    EXPECT_EQ(line("pair", key), "192.0.2.1 > 192.0.2.9");
    EXPECT_EQ(line("dport", key), "tcp to *:50000");
}

TEST(WindowTable, FitsTheTerminalAndLosesNoAddress) {
    for (const size_t width : {80, 100, 120, 160}) {
        const std::string text = window_table(full_window(), {.unicode = true, .width = width});
        for (const std::string_view line : split(text, '\n')) {
            EXPECT_LE(display_width(line), width) << line;
        }
        EXPECT_THAT(text, HasSubstr("[2001:db8:1234:5678:9abc:def0:1234:5678]:50000"));
        for (const char* part : {"vxlan 42", "fragments", "postgres[77]", "ns.example:4000",
                                 "dropped 5 packets", "shorter than 1 s", "reach twice", "█"}) {
            EXPECT_THAT(text, HasSubstr(part));
        }
    }
}

TEST(WindowTable, HasNoMarginWhereAllIsExact) {
    const Window window = window_of(0, {{{},
                                         key_of("192.0.2.1", "192.0.2.9"),
                                         Estimate::exactly(1000),
                                         Estimate::exactly(1250000)}});
    const std::string text = window_table(window, {});
    EXPECT_THAT(text, HasSubstr("192.0.2.9:50000     1000  1.25 MB  2.00 Mbit/s   100%\n"));
    EXPECT_THAT(text, Not(HasSubstr("+")));
    EXPECT_THAT(window_table(window_of(0), {}), ::testing::EndsWith("exact\n  No IP packets.\n\n"));
}

TEST(HostileNames, StayTextInEveryOutput) {
    Window window = full_window();
    window.host = hostile_name;
    window.sources[0].source.place.interface = hostile_name;
    window.elephants[0].place.interface = hostile_name;
    window.elephants[0].owner = {hostile_name, 1, hostile_name, hostile_name, hostile_name};
    window.elephants[0].names = {hostile_name, hostile_name, hostile_name};
    TrafficPoint point{
        .start = window.start, .end = window.end, .groups = {{hostile_name, Direction::none, 1}}};
    point.bytes[Direction::none] = 1;
    point.busiest[Direction::none] = {1, window.start, window.end};
    const std::string notes[] = {hostile_name};
    const std::string page = html_page({window,
                                        {&point, 1},
                                        notes,
                                        {{By::process, {{{}, hostile_name}}}},
                                        By::process,
                                        {{.largest = hostile_name}}});
    const std::string csv = window_csv(window);

    for (const std::string& text :
         {window_table(window, {}, {hostile_name}), window_table(window, {.width = 80}),
          window_json(window).line(), csv, page}) {
        EXPECT_THAT(text, HasSubstr("x1b[2J"));
        EXPECT_EQ(text.find_first_of("\x1b\xff"), std::string::npos);
        EXPECT_THAT(text, Not(HasSubstr(",\n\\xff")));
    }
    EXPECT_THAT(page, Not(HasSubstr("<script")));
    EXPECT_THAT(csv, Not(::testing::ContainsRegex(",\"?=")));
}

}  // namespace
}  // namespace tusk::testing
