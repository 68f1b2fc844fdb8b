#include "source/capture/timeline.h"

#include <gmock/gmock.h>
#include <sys/mman.h>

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

TEST_F(CaptureTime, FollowsGapsAndWaitsThroughReordering) {
    const Seconds sparse = {100, 200, 201, 5000, 9000, 9001, 9002, 9003, far};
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

TEST_F(CaptureTime, RunsOnAfterAStepBackAndRejoinsAfterAStepForward) {
    EXPECT_EQ(clock_over({900, 901, 902, 100, 101, 102, 103, 2000, 2001}),
              (Seconds{900, 901, 902, 902, 903, 904, 905, 2000, 2001}));
    EXPECT_THAT(log_, ::testing::HasSubstr("steps back"));
}

TEST_F(CaptureTime, MergesFilesWhateverTheirOrder) {
    EXPECT_EQ(merged({file_of({7, 8}), file_of({}), file_of({2, 4, 9}), file_of({1, 3, 5, 6})}),
              (Seconds{1, 2, 3, 4, 5, 6, 7, 8, 9}));
    EXPECT_EQ(merged(std::vector(200, file_of({1, 2, 3}))).size(), 600);
}

}  // namespace
}  // namespace tusk::testing
