#include "annotate/host_names.h"
#include <gtest/gtest.h>
#include <future>
#include "tests/unit/operator/windows.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

TEST(HostNames, AStuckResolverHoldsUpNeitherAWindowNorTheEnd) {
    std::promise<void> release;
    {
        HostNames names(
            [released = release.get_future().share()](const Address&) {
                released.wait();
                return "late";
            },
            Duration::zero());
        names.start();
        Window window = empty_window(0);
        add_flow(window, udp_flow("192.0.2.1", 1, "192.0.2.2", 2), 1);
        names.annotate(window);
        EXPECT_EQ(window.elephants[0].names.src_host, "");
    }
    release.set_value();
}

TEST(HostNames, AsksOnceForEachHostAndNeverForAPrefix) {
    const auto questions = std::make_shared<std::atomic<int>>();
    HostNames names([questions](const Address&) { return "host" + std::to_string(++*questions); },
                    60s);
    names.start();
    for (int second = 0; second < 3; ++second) {
        Window window = empty_window(second);
        add_flow(window, udp_flow("192.0.2.1", 1, "198.51.100.0/24", 2), 1);
        names.annotate(window);
        EXPECT_EQ(window.elephants[0].names.src_host, "host1");
        EXPECT_EQ(window.elephants[0].names.dst_host, "");
    }
}

}  // namespace
}  // namespace tusk::testing
