// These follow the list of fields, so a new field is tested as soon as it is declared.
#include "model/flow_fields.h"

#include <gmock/gmock.h>

#include <fmt/core.h>
#include "base/text.h"
#include "format/window_csv.h"
#include "format/window_json.h"
#include "stats/merge/summary.h"
#include "store/window_codec.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

// Every field holds its own number, from 101 on.
Elephant numbered_flow() {
    Elephant flow{.place = {"eth0"}, .key = key_of("192.0.2.1", "192.0.2.2")};
    uint8_t number = 100;
    for_each_flow_field(
        [&]<typename Holder, typename Value>(const FlowField<Holder, Value>& field) {
            ++number;
            if constexpr (std::is_same_v<Value, Estimate>) {
                field.of(flow) = Estimate::exactly(number);
            } else if constexpr (std::is_same_v<Value, std::string>) {
                field.of(flow) = std::to_string(number);
            } else if constexpr (std::is_same_v<Value, WallTime>) {
                field.of(flow) = window_of(0).start + std::chrono::milliseconds(number);
            } else if constexpr (std::is_same_v<Value, TcpLimit>) {
                field.of(flow) = TcpLimit::receiver;
            } else {
                field.of(flow) = number;
            }
        });
    return flow;
}

TEST(FlowFields, EachIsInJsonAndInItsOwnCsvColumn) {
    const Window window = window_of(0, {numbered_flow()});
    const std::string json = window_json(window).text();
    const std::string csv = window_csv_header() + window_csv(window);
    const auto lines = split(csv, '\n');
    const auto columns = split(lines.at(0), ',');
    int number = 100;
    for_each_flow_field(
        [&]<typename Holder, typename Value>(const FlowField<Holder, Value>& field) {
            const std::string value =
                fmt::format(std::is_same_v<Value, WallTime>   ? "2026-01-05T03:00:00.{}Z"
                            : std::is_same_v<Value, TcpLimit> ? "receiver"
                                                              : "{}",
                            ++number);
            EXPECT_THAT(json, ::testing::ContainsRegex(std::string(field.name) +
                                                       R"(": ("|."est": )?)" + value));
            const auto column = std::ranges::find(columns, field.name) - columns.begin();
            EXPECT_EQ(split(lines.at(1), ',').at(column), value) << field.name;
        });
    for (const std::string_view line : lines) {
        EXPECT_TRUE(line.empty() || std::ranges::count(line, ',') + 1 == std::ssize(columns))
            << line;
    }
}

TEST(FlowFields, EachIsStoredAndSurvivesAMerge) {
    const Elephant flow = numbered_flow();
    Window stored;
    ASSERT_TRUE(decode_window(encode_window(window_of(0, {flow})), stored));
    const Window merged = merge_windows(std::vector{stored, window_of(1)});
    for_each_flow_field([&](const auto& field) {
        EXPECT_EQ(field.of(merged.elephants.at(0)), field.of(flow)) << field.name;
    });
}

TEST(FlowFields, TcpFiguresAreMergedByTime) {
    std::vector<Window> windows;
    for (const TcpHealth& tcp : {TcpHealth{1000, 500, 0, {}, TcpLimit::network},
                                 TcpHealth{4000, 500, 7, {}, TcpLimit::receiver}, TcpHealth(),
                                 TcpHealth{4000, 400, 2, {}, TcpLimit::receiver},
                                 TcpHealth{4000, 400, {}, {}, TcpLimit::receiver},
                                 TcpHealth{2000, 400, 0, {}, TcpLimit::application}}) {
        Elephant flow = numbered_flow();
        flow.tcp = tcp;
        windows.push_back(window_of(static_cast<int>(windows.size()), {flow}));
    }
    EXPECT_EQ(merge_windows(windows).elephants.at(0).tcp,
              (TcpHealth{3000, 400, 9, {}, TcpLimit::receiver}));
}

}  // namespace
}  // namespace tusk::testing
