#include <gmock/gmock.h>
#include "stats/merge/merge.h"
#include "store/reading_plan.h"
#include "store/store_sink.h"
#include "tests/support/crowd.h"
#include "tests/unit/outputs/store_fixture.h"

namespace tusk::testing {
namespace {

class FullStore : public Store {
protected:
    // A window every `step` periods of 5 s. Returns the bytes by service.
    std::map<std::string, double> fill(const StoreConfig& config, int windows, int step) {
        std::map<std::string, double> truth;
        StoreSink sink(config);
        for (int i = 0; i < windows; ++i, next += step) {
            const std::vector<FlowDelta> flows = crowd.draw(40, 1000);
            sink.write(crowd.window(next, flows));
            for (const FlowDelta& flow : flows) {
                truth[Crowd::group_of(By::service, flow)] += flow.weighted_bytes;
            }
        }
        sink.finish();
        return truth;
    }
    Merged by_service() const {
        WindowMerger merger({.top = 20, .by = By::service});
        EXPECT_EQ(StoreReader(path).for_each({}, [&](const Window& window) { merger.add(window); }),
                  0U);
        return merger.result();
    }
    int64_t ask(const std::string& sql) const {
        return Database(path, Database::Access::shared).query_integer(sql);
    }

    Crowd crowd{1};
    int64_t next = 0;
};

TEST_F(FullStore, AFullStoreKeepsEveryByteOfAWeek) {
    constexpr int windows = 2016;
    constexpr uint64_t size = 1 << 20;
    std::map<std::string, double> truth = fill({.path = path, .max_size = size}, windows, 60 - 1);
    EXPECT_LE(bytes_on_disk(), size);
    EXPECT_THAT(log, ::testing::Not(::testing::HasSubstr("deleted")));
    const Merged merged = by_service();
    EXPECT_EQ(merged.parts.windows, windows);
    EXPECT_EQ(ask("SELECT sum(bytes) FROM windows"), merged.window.totals.bytes);
    for (const Group& group : merged.window.groups) {
        EXPECT_TRUE(group.bytes.is_exact());
        truth.at(group.name) -= group.bytes.est;
    }
    EXPECT_THAT(truth, ::testing::Each(::testing::Pair(::testing::_, 0)));
    EXPECT_FALSE(StoreReader(path).last_in({}).value().merged) << "the newest keep their detail";
}

TEST_F(FullStore, WindowsThatWereDeletedOrHaveExpiredDoNotComeBack) {
    fill({.path = path, .max_size = 0}, 130, 1);
    ask("DELETE FROM windows WHERE id = 7");
    fill({.path = path, .max_size = 512 << 10}, 130, 1);
    EXPECT_EQ(by_service().parts.windows, 259U);
    EXPECT_LT(stored().size(), 259U);

    fill({.path = path, .retain = std::chrono::minutes(8), .max_size = 0}, 100, 1);
    EXPECT_EQ(
        ask("SELECT count(*) FROM summaries WHERE start_ns < (SELECT min(start_ns) FROM windows)"),
        0);
    EXPECT_EQ(by_service().parts.windows, 96U);
}

TEST_F(FullStore, ADamagedWindowIsLeftInItsPlace) {
    fill({.path = path, .max_size = 0}, 10, 1);
    ask("UPDATE windows SET detail = x'01' WHERE id = 5");
    fill({.path = path, .max_size = 384 << 10}, 200, 1);
    uint64_t windows = 0;
    EXPECT_EQ(StoreReader(path).for_each({},
                                         [&](const Window& window) {
                                             windows += window.merged.value_or(Merging{1}).windows;
                                         }),
              1U);
    EXPECT_EQ(windows, 209U);
}

// Twelve rows in runs of three, and those in runs of two.
TEST(ReadingPlan, TakesTheFinestLevelThatIsQuickAndOnlyWholeSummaries) {
    const auto pieces = [](int64_t first, int64_t row_size) {
        std::vector<RowTime> rows;
        for (int64_t id = first; id <= 12; ++id) {
            rows.push_back({id, window_of(id).end});
        }
        std::vector<Summary> summaries;
        for (const auto& [level, count, members] : {std::array<int64_t, 3>{1, 3, 3}, {2, 6, 2}}) {
            for (int64_t last = count; last <= 12; last += count) {
                summaries.push_back({0,
                                     level,
                                     last - count + 1,
                                     last,
                                     count,
                                     {},
                                     window_of(last).end,
                                     row_size,
                                     members * row_size});
            }
        }
        std::vector<int64_t> counts;
        for (const Summary& piece :
             ReadingPlan(rows, summaries, ReadingPlan::Detail::quick).pieces()) {
            counts.push_back(piece.row_count);
        }
        return counts;
    };
    EXPECT_EQ(pieces(1, 1000), std::vector<int64_t>(12, 1));
    EXPECT_EQ(pieces(1, 4 << 20), (std::vector<int64_t>{3, 3, 3, 3}));
    EXPECT_EQ(pieces(2, 100 << 20), (std::vector<int64_t>{1, 1, 3, 6}));
}

}  // namespace
}  // namespace tusk::testing
