#include <gmock/gmock.h>
#include <prometheus/text_serializer.h>

#include "base/error.h"
#include "base/text.h"
#include "sink/export/clickhouse_sink.h"
#include "sink/export/metrics.h"
#include "tests/unit/export/collectors.h"

namespace tusk::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

std::string scrape(const Metrics& metrics) {
    return prometheus::TextSerializer().Serialize(metrics.Collect());
}

std::set<std::string> series_of(const std::string& page) {
    std::set<std::string> names;
    for (const std::string_view line : split(page, '\n')) {
        names.emplace(line.substr(0, line.rfind(' ')));
    }
    return names;
}

Window busy_window(size_t first_flow, size_t flows) {
    Window window = empty_window();
    for (size_t i = 0; i < flows; ++i) {
        window.elephants.push_back({.place = window.sources[0].source.place,
                                    .key = numbered_flow(first_flow + i),
                                    .packets = Estimate::exactly(50),
                                    .bytes = {5000, 4000, 7000}});
    }
    return window;
}

TEST(Metrics, HasTheSameSeriesWhateverTheTraffic) {
    Metrics metrics({});
    metrics.add(empty_window());
    const auto idle = series_of(scrape(metrics));
    for (size_t i = 0; i < 64; ++i) {
        Window window = busy_window(100 * i, 100);
        window.size_distribution = {{1ULL << i, 1ULL << i, Estimate::exactly(1)}};
        metrics.add(window);
    }
    const std::string page = scrape(metrics);
    EXPECT_EQ(series_of(page), idle);
    EXPECT_THAT(page, Not(HasSubstr("192.0.2")));
    EXPECT_THAT(page, HasSubstr("tusk_top_bytes_per_second{rank=\"10\",figure=\"lo\"} 800\n"));
    EXPECT_THAT(page, HasSubstr("tusk_flow_size_packets_bucket{le=\"7\"} 3\n"));
    EXPECT_THAT(page, HasSubstr("tusk_flow_size_packets_bucket{le=\"+Inf\"} 64\n"));
}

TEST(Metrics, CapsInterfacesAndForgetsThoseThatWent) {
    Metrics metrics({});
    Window window = empty_window();
    window.sources[0].packets = 5;
    metrics.add(window);
    const auto few = series_of(scrape(metrics));
    Window crowded = window;
    for (int i = 0; i < 1000; ++i) {
        crowded.sources.insert(crowded.sources.begin(), {{.place = {"a" + std::to_string(i)}}});
    }
    metrics.add(crowded);
    EXPECT_EQ(series_of(scrape(metrics)).size(), few.size() + 3 * (Metrics::most_sources - 2));
    metrics.add(window);
    EXPECT_EQ(series_of(scrape(metrics)), few);
    EXPECT_THAT(scrape(metrics), HasSubstr("{interface=\"eth0\",direction=\"ingress\"} 15\n"));
}

TEST(Metrics, NamesFlowsOnRequestAndKeepsNamesText) {
    Metrics metrics({.top = 1, .names_flows = true});
    Window window = busy_window(9, 3);
    window.elephants[0].owner.process = "a\"}\n\xff";
    metrics.add(window);
    EXPECT_THAT(scrape(metrics),
                HasSubstr(R"(src="192.0.2.1",dst="192.0.2.2",proto="udp",sport="9",dport="53",)"
                          R"(process="a\"}\\x0a\\xff",rank="1"} 1)"));
    EXPECT_THAT(scrape(metrics), Not(HasSubstr("rank=\"2\"")));
}

TEST(SizeHistogram, KeepsFractionsAndNeverFalls) {
    SizeHistogram sizes;
    std::vector<uint64_t> shown;
    for (const double flows : {0.4, 0.4, 9.2, -4.0, 3.0, 3.0}) {
        sizes.add({{2, 3, Estimate::exactly(flows)}});
        shown.push_back(sizes.flows_in(1));
    }
    EXPECT_THAT(shown, ::testing::ElementsAre(0, 1, 10, 10, 10, 12));
}

TEST(ClickHouseServer, TakesUserAndDatabaseFromTheUrl) {
    const auto server = ClickHouseServer::parse("https://a%40b@db:8443/ch?database=net");
    EXPECT_EQ(server.url, "https://db:8443/ch");
    EXPECT_EQ(server.user, "a@b");
    EXPECT_EQ(server.database, "net");
}

TEST(ClickHouseServer, RefusesAPasswordWithoutRepeatingIt) {
    for (const char* url :
         {"http://u:sesame@db", "http://db/?password=sesame", "http://db?user=u&Pass%77ord=sesame",
          "http://u:1/sesame@db", "http://u:1#sesame@db", "http://u:1?sesame@db", "u:sesame@db",
          "http://u:open sesame@db", "ftp://db/sesame", "file:///sesame", "http://db?key=sesame"}) {
        try {
            ClickHouseServer::parse(url);
            ADD_FAILURE() << url;
        } catch (const UsageError& error) {
            EXPECT_THAT(error.what(), Not(HasSubstr("sesame")));
        }
    }
}

SampleBatch observed(size_t count) {
    const Window window = empty_window();
    const Place place = window.sources[0].source.place;
    return {.host = "web1",
            .start = window.start,
            .end = window.end,
            .observations = std::vector(count, Observation{.place = place, .time = window.start}),
            .gaps = {{.place = place}}};
}

TEST(FleetRows, HaveAFieldForEachColumnWhateverTheNames) {
    Window window = busy_window(1, 1);
    window.host = "a\tb\nc\\N";
    window.size_distribution = {{1, 1, Estimate::exactly(2)}, {2, 3, Estimate()}};
    FleetRowMaker maker;
    const FleetRows rows[] = {maker.windows(window), maker.elephants(window), maker.bins(window),
                              maker.observations(observed(1)), maker.gaps(observed(1))};
    for (size_t i = 0; i < std::size(rows); ++i) {
        EXPECT_EQ(std::ranges::count(rows[i].text, '\n'), 1);
        EXPECT_EQ(split(rows[i].text, '\t').size(),
                  split(columns_of(static_cast<FleetTable>(i)), ',').size());
    }
    EXPECT_THAT(rows[0].text, ::testing::StartsWith("1767261605\t"
                                                    R"(a\\x09b\\x0ac\\N)"
                                                    "\t"));
}

TEST(FleetQueue, LeavesABatchInDoubtAsItWasSent) {
    FleetRowMaker maker;
    FleetQueue queue(1 << 20);
    const auto push_window = [&] {
        queue.push(FleetTable::windows, maker.windows(empty_window()));
    };
    push_window();
    push_window();
    queue.next()->may_have_landed = true;
    push_window();
    EXPECT_EQ(queue.next()->rows.count, 2U);
    queue.delivered();
    EXPECT_EQ(queue.next()->rows.count, 1U);
}

TEST(FleetQueue, ShedsObservationsWithTheirGapsAndKeepsWindows) {
    FleetRowMaker maker;
    FleetQueue queue(64 << 10);
    queue.push(FleetTable::windows, maker.windows(empty_window()));
    uint64_t dropped = 0;
    for (int i = 0; i < 100; ++i) {
        queue.push(FleetTable::observations, maker.observations(observed(10)),
                   maker.gaps(observed(10)));
        dropped += queue.trim();
    }
    std::map<FleetTable, uint64_t> sent;
    size_t bytes = 0;
    while (const FleetBatch* batch = queue.next()) {
        sent[batch->table] += batch->rows.count;
        bytes += batch->rows.text.size();
        ASSERT_LE(sent[FleetTable::gaps] * 10, sent[FleetTable::observations]);
        queue.delivered();
    }
    EXPECT_LE(bytes, 64U << 10);
    EXPECT_EQ(sent[FleetTable::windows], 1U);
    EXPECT_EQ(sent[FleetTable::gaps] * 10, sent[FleetTable::observations]);
    EXPECT_EQ(sent[FleetTable::gaps] * 11 + dropped, 1100U);
}

using ClickHouse = ExportTest;

TEST_F(ClickHouse, CountsEveryRowThatASilentServerNeverTook) {
    LoopbackCollector server(SOCK_STREAM);
    server.listen();
    ClickHouseSink sink(
        {.server = ClickHouseServer::parse("http://" + server.endpoint().to_string()),
         .queue_bytes = 16 << 10},
        {.timeout = std::chrono::milliseconds(50)});
    for (int i = 0; i < 100; ++i) {
        sink.write(busy_window(0, 9));
    }
    EXPECT_GT(lost("clickhouse", "rows"), 800U);
    sink.finish();
    EXPECT_EQ(lost("clickhouse", "rows"), 1000U);
    EXPECT_THAT(log, ::testing::ElementsAre(HasSubstr("no answer"), HasSubstr("1000 rows")));
}

}  // namespace
}  // namespace tusk::testing
