#include "cli/history/spike_cause.h"

#include "store/store_sink.h"
#include "tests/unit/outputs/store_fixture.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

TEST_F(Store, ASpikeIsNotBlamedOnAWindowThatEndsJustAfterItsStart) {
    const auto sent_by = [](const char* peer, double bytes) {
        return std::vector<Elephant>{{.key = key_of(peer, "192.0.2.9"),
                                      .packets = Estimate::exactly(1000),
                                      .bytes = Estimate::exactly(bytes)}};
    };
    Window later = window_of(1, sent_by("203.0.113.2", 1e5));
    later.start -= 20us;
    StoreSink sink({path});
    sink.write(window_of(0, sent_by("203.0.113.1", 1e6)));
    sink.write(later);

    Spike spike{.window = {.start = later.start, .end = later.end}};
    StoreReader store(path);
    find_cause(spike, store, {});
    EXPECT_EQ(spike.short_name, "203.0.113.2");
    EXPECT_EQ(spike.share, 1);
}

}  // namespace
}  // namespace tusk::testing
