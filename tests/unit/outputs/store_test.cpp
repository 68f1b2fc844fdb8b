#include <gmock/gmock.h>

#include <filesystem>
#include <random>

#include "base/log.h"
#include "format/window_json.h"
#include "format/window_table.h"
#include "stats/merge/summary.h"
#include "store/store_reader.h"
#include "store/store_sink.h"
#include "store/window_codec.h"
#include "tests/support/windows.h"
#include "tests/unit/outputs/store_fixture.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;

TEST(WindowCodec, KeepsAllThatIsPrintedAlsoInAReusedWindow) {
    Window decoded;
    for (const Window& window :
         {full_window(), window_of(3, {{{}, key_of("10.0.0.1", "10.0.0.2")}, {}}), full_window()}) {
        ASSERT_TRUE(decode_window(encode_window(window), decoded));
        EXPECT_EQ(window_json(decoded).text(), window_json(window).text());
        EXPECT_EQ(decoded.elephants[1].key, window.elephants[1].key);
        EXPECT_EQ(decoded.size_distribution, window.size_distribution);
    }
}

// The lengths at which a window of an earlier layout ends: the first release's, and then with the
// queues of the full window's two sources.
std::array<size_t, 2> earlier_lengths(Window window) {
    const std::string bytes = encode_window(window);
    window.sources[0].queue_drops.reset();
    const size_t first = std::ranges::mismatch(bytes, encode_window(window)).in1 - bytes.begin();
    return {first, first + 3 + 4};
}

TEST(WindowCodec, TheFirstReleasesTcEgressWasOfferedLoad) {
    Window window = full_window();
    window.sources[1].source.hook = "tc";
    const std::string bytes = encode_window(window);
    ASSERT_TRUE(decode_window(bytes.substr(0, earlier_lengths(window)[0]), window));
    EXPECT_FALSE(window.sources[0].is_offered_load);
    EXPECT_TRUE(window.sources[1].is_offered_load);
    EXPECT_EQ(window.sources[1].queue_drops, std::nullopt);
}

TEST(WindowCodec, RefusesOrSurvivesDamage) {
    const std::string bytes = encode_window(full_window());
    const auto earlier = earlier_lengths(full_window());
    Window decoded;
    for (size_t length = 0; length < bytes.size(); ++length) {
        ASSERT_EQ(decode_window(bytes.substr(0, length), decoded),
                  std::ranges::count(earlier, length) > 0)
            << length;
    }
    std::mt19937_64 random(1);
    for (int i = 0; i < 300; ++i) {
        std::string damaged = bytes;
        damaged[random() % damaged.size()] = static_cast<char>(random());
        if (decode_window(damaged, decoded)) {
            EXPECT_FALSE(window_table(merge_windows({&decoded, 1}), {}).empty());
        }
    }
}

TEST_F(Store, FindsOverlappingWindowsWhileTheWriterIsOpen) {
    StoreSink sink({path});
    EXPECT_FALSE(StoreReader(path).extent());
    for (const int index : {0, 1, 3, 2}) {
        sink.write(numbered(index));
    }
    EXPECT_EQ(stored(), (std::vector<int64_t>{0, 1, 2, 3}));
    EXPECT_EQ(stored({window_of(1).start, window_of(2).end}), (std::vector<int64_t>{1, 2}));
    EXPECT_EQ(stored({window_of(1).start - 1ms, window_of(1).start}), std::vector<int64_t>{0});
    const auto newest = StoreReader(path).newer_than(1, 2);
    ASSERT_EQ(newest.size(), 2U);
    EXPECT_EQ(newest[1].id, 4);
    EXPECT_EQ(newest[1].window.start, window_of(2).start);
}

TEST_F(Store, AgesWindowsButNotByAClockThatLeaps) {
    const int64_t now = (std::chrono::system_clock::now() - window_of(0).start) / 5s;
    StoreSink sink({path, 1h});
    for (const int64_t index : {now - 2000, now - 1990, now - 100, now + 100'000'000}) {
        sink.write(numbered(index));
    }
    EXPECT_EQ(stored(), (std::vector{now - 100, now + 100'000'000}));
}

TEST_F(Store, StaysWithinItsSizeAndShrinksToALowerOne) {
    int64_t next = 0;
    for (const uint64_t size : {320 << 10, 192 << 10}) {
        StoreSink sink({.path = path, .max_size = size});
        for (int i = 0; i < 250; ++i) {
            sink.write(numbered(next++));
            ASSERT_TRUE(i < 3 || bytes_on_disk() <= size) << i << ": " << bytes_on_disk();
        }
        sink.finish();
        EXPECT_GT(bytes_on_disk(), size / 3);
        EXPECT_EQ(stored().back(), next - 1);
        int64_t windows = 0;
        StoreReader(path).for_each({}, [&](const Window& window) {
            windows += static_cast<int64_t>(window.merged.value_or(Merging{1}).windows);
        });
        EXPECT_EQ(stored().front(), next - windows);
        EXPECT_LT(std::ssize(stored()), windows);
    }
}

TEST_F(Store, EachConnectionFollowsTheLimitOfTheLog) {
    StoreSink({path}).write(numbered(0));
    for (int connections = 0; connections < 2; ++connections) {
        Database store(path, Database::Access::shared);
        for (const int64_t pages : {3, 3, 7, 3}) {
            store.set_log_limit(pages * store_page_size, store_page_size);
            EXPECT_EQ(store.query_integer("PRAGMA wal_autocheckpoint"), pages);
            EXPECT_EQ(store.query_integer("PRAGMA journal_size_limit"), pages * 4096);
        }
    }
}

TEST_F(Store, KeepsWindowsThroughALockThatWasThereAtTheStart) {
    StoreSink({path}).write(numbered(0));
    std::optional<Database> other(std::in_place, path, Database::Access::shared);
    other->execute("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE");
    StoreSink sink({path});
    sink.write(numbered(1));
    EXPECT_THAT(log, HasSubstr("locked"));
    other.reset();
    sink.finish();
    EXPECT_EQ(stored(), (std::vector<int64_t>{0, 1}));
    EXPECT_THAT(log, HasSubstr("resumed"));
}

}  // namespace
}  // namespace tusk::testing
