#include "source/capture/timeline.h"

#include <gmock/gmock.h>
#include <sys/mman.h>

#include <numeric>

#include "base/descriptor.h"
#include "base/log.h"
#include "tests/support/captures.h"

namespace tusk::testing {
namespace {

using Seconds = std::vector<uint32_t>;

class CaptureTime : public ::testing::Test {
protected:
    CaptureTime() {
        redirect_log([this](std::string_view line) { log_ += line; });
    }
    ~CaptureTime() override { redirect_log({}); }

    // Each packet holds its own timestamp, which shows whether a frame kept its bytes.
    std::string file_of(const Seconds& times) {
        const CaptureBuilder builder;
        Bytes bytes = builder.pcap_header(1);
        for (const uint32_t time : times) {
            bytes = std::move(bytes) + builder.pcap_record(time, 0, be32(time));
        }
        const int file = files_.emplace_back(::memfd_create("capture", 0)).get();
        write_all(file, std::string(bytes.begin(), bytes.end()), "a capture");
        return "/proc/self/fd/" + std::to_string(file);
    }

    static uint32_t seconds_of(WallTime time) {
        return static_cast<uint32_t>(time.time_since_epoch() / std::chrono::seconds(1));
    }

    Seconds clock_over(const Seconds& times) {
        CaptureReader reader({file_of(times)});
        Timeline timeline(reader);
        Seconds clock;
        while (const Frame* frame = timeline.next()) {
            EXPECT_EQ(Bytes(frame->data.begin(), frame->data.end()), be32(times.at(clock.size())));
            clock.push_back(seconds_of(timeline.now()));
        }
        return clock;
    }

    static Seconds merged(const std::vector<std::string>& paths) {
        CaptureReader reader(paths);
        Seconds times;
        while (const Frame* frame = reader.next()) {
            times.push_back(seconds_of(frame->time));
        }
        return times;
    }

    std::vector<Descriptor> files_;
    std::string log_;
};

constexpr uint32_t far = 4'000'000'000;

constexpr uint32_t today = 1'700'000'000;
constexpr uint32_t day = 86'400;

Seconds counting(uint32_t from, size_t count) {
    Seconds times(count);
    std::iota(times.begin(), times.end(), from);
    return times;
}

Seconds chain(std::initializer_list<Seconds> parts) {
    Seconds all;
    for (const Seconds& part : parts) {
        all.insert(all.end(), part.begin(), part.end());
    }
    return all;
}

TEST_F(CaptureTime, FollowsGapsAndWaitsThroughReordering) {
    const Seconds sparse = {100, 200, 201, 5000, 9000, 9001, 9002, 9003, 9500};
    EXPECT_EQ(clock_over(sparse), sparse);
    EXPECT_EQ(clock_over({100, 103, 101, 104}), (Seconds{100, 103, 103, 104}));
    EXPECT_EQ(clock_over({}), Seconds{});
    EXPECT_EQ(log_, "");
}

TEST_F(CaptureTime, IgnoresWildTimestamps) {
    EXPECT_EQ(clock_over({100, far, 101, 0, 102, 103}), (Seconds{100, 100, 101, 101, 102, 103}));
    EXPECT_EQ(clock_over({100, 100, far, far, far, 101, 102, 103}),
              (Seconds{100, 100, 100, 100, 100, 101, 102, 103}));
    EXPECT_EQ(clock_over({far, 100, 100, 100, 101}), (Seconds{100, 100, 100, 100, 101}));
    EXPECT_THAT(log_, ::testing::HasSubstr("a packet dated 2096"));
}

TEST_F(CaptureTime, FoldsUpToSixteenStraysAnywhere) {
    const Seconds early = counting(today, 160);
    const Seconds late = counting(today + 160, 20);
    for (const uint32_t wrong : {0U, today - 40 * day, today + 40 * day, far}) {
        for (size_t count = 1; count <= 16; ++count) {
            const Seconds strays = counting(wrong, count);
            log_.clear();
            EXPECT_EQ(clock_over(chain({strays, early, strays, late, strays})),
                      chain({Seconds(count, today), early, Seconds(count, early.back()), late,
                             Seconds(count, late.back())}))
                << count << " at " << wrong;
            EXPECT_THAT(log_, ::testing::HasSubstr("stray"));
        }
    }
    EXPECT_EQ(clock_over({0, today, today + 1}), (Seconds{today, today, today + 1}));
    EXPECT_EQ(clock_over({today, today + 1, far}), (Seconds{today, today + 1, today + 1}));
    EXPECT_EQ(clock_over(chain({{far, 0}, early, {0, far}})),
              chain({{today, today}, early, Seconds(2, early.back())}));
}

TEST_F(CaptureTime, MovesNoGoodPacketForAStraysSake) {
    Seconds hourly = counting(0, 48);
    std::ranges::transform(hourly, hourly.begin(), [](uint32_t i) { return today + 3600 * i; });
    EXPECT_EQ(clock_over(chain({hourly, {0}})), chain({hourly, {hourly.back()}}));
    EXPECT_THAT(log_, ::testing::HasSubstr("a packet dated 1970"));
    EXPECT_EQ(clock_over(chain({{today + 20 * day}, hourly})), chain({{today}, hourly}));
}

TEST_F(CaptureTime, TakesNoLargeShareForStrays) {
    const Seconds eras = chain(
        {counting(today, 11), counting(today + 999 * day, 22), counting(today + 1999 * day, 14)});
    EXPECT_EQ(clock_over(eras), eras);
    const Seconds later = counting(today + 45 * day, 10);
    EXPECT_EQ(merged({file_of(counting(today, 30)), file_of(later)}),
              chain({counting(today, 30), later}));
}

TEST_F(CaptureTime, BelievesASilenceThatCanBeTrueAndSaysSo) {
    const std::pair<Seconds, const char*> captures[] = {
        {chain({{today - 2 * day}, counting(today, 40)}), "first packets"},
        {chain({counting(today, 40), {today + 2 * day}}), "last packets"},
        {chain({counting(0, 40), counting(today, 40)}), "as if its clock was set"}};
    for (const auto& [times, remark] : captures) {
        EXPECT_EQ(clock_over(times), times);
        EXPECT_THAT(log_, ::testing::HasSubstr(remark));
    }
    Seconds rare = counting(0, 50);
    std::ranges::transform(rare, rare.begin(), [](uint32_t i) { return today + 40 * day * i; });
    log_.clear();
    EXPECT_EQ(clock_over(rare), rare);
    EXPECT_EQ(log_, "");
}

TEST_F(CaptureTime, MergesFilesByTheirTrueTimesDespiteStrays) {
    const Seconds times = counting(today, 40);
    std::vector<std::string> paths = {file_of({0}), file_of({far})};
    for (int i = 0; i < 20; ++i) {
        paths.push_back(file_of(chain({{i % 2 == 0 ? far : 0}, times, {far}})));
    }
    const Seconds all = merged(paths);
    EXPECT_EQ(all.size(), 2 + 20 * 42);
    EXPECT_TRUE(std::ranges::is_sorted(all));
    EXPECT_EQ(all.front(), times.front());
    EXPECT_EQ(all.back(), times.back());
}

TEST_F(CaptureTime, RunsOnAfterAStepBackAndRejoinsAfterAStepForward) {
    EXPECT_EQ(clock_over({900, 901, 902, 100, 101, 102, 103, 2000, 2001}),
              (Seconds{900, 901, 902, 902, 903, 904, 905, 2000, 2001}));
    EXPECT_THAT(log_, ::testing::HasSubstr("steps back"));
}

TEST_F(CaptureTime, MergesFilesWhateverTheirOrder) {
    EXPECT_EQ(merged({file_of({7, 8}), file_of({}), file_of({2, 4, 9}), file_of({1, 3, 5, 6})}),
              (Seconds{1, 2, 3, 4, 5, 6, 7, 8, 9}));
    EXPECT_EQ(merged(std::vector(200, file_of({1, 2, 3}))),
              chain({Seconds(200, 1), Seconds(200, 2), Seconds(200, 3)}));
}

}  // namespace
}  // namespace tusk::testing
