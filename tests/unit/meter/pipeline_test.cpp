#include "agent/pipeline.h"

#include <gtest/gtest.h>

#include "source/datapath/host_datapath.h"

namespace tusk {
using namespace std::chrono_literals;

TEST(Pipeline, AHeadStartShortensTheFirstWindowByHalfAtMost) {
    const std::pair<Duration, Duration> cases[] = {{0s, 1s}, {300ms, 700ms}, {5s, 500ms}};
    for (const auto& [head_start, length] : cases) {
        tusk::Setup setup{.interval = 1s, .meter = {.memory = 1 << 20}};
        HostDatapath datapath(setup.meter, 1);
        const Moment start{100s, {}};
        Pipeline pipeline(std::move(setup), datapath, start);
        pipeline.start(start, head_start);
        EXPECT_FALSE(pipeline.closes_window(start.steady + length - 1ns));
        EXPECT_TRUE(pipeline.closes_window(start.steady + length));
    }
}

}  // namespace tusk
