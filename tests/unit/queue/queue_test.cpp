#include <gtest/gtest.h>

#include <future>

#include "base/error.h"
#include "sink/fanout.h"

namespace tusk {
using namespace std::chrono_literals;
namespace {

class CallbackSink final : public Sink {
public:
    explicit CallbackSink(std::function<void(const Window&)> on_window)
        : on_window_(std::move(on_window)) {}
    void write(const Window& window) override { on_window_(window); }

private:
    std::function<void(const Window&)> on_window_;
};

NamedSink sink_calling(std::function<void(const Window&)> on_window) {
    return {"test", std::make_unique<CallbackSink>(std::move(on_window))};
}

std::shared_ptr<const Window> one_packet() {
    return std::make_shared<const Window>(Window{.totals = {.packets = 1, .tracked_packets = 1}});
}

}  // namespace

TEST(QueuedSink, FoldsWindowsForAStalledSinkAndLosesNoCount) {
    std::promise<void> resumed;
    uint64_t windows = 0;
    uint64_t packets = 0;
    QueuedSink queue("test",
                     sink_calling([&, gate = resumed.get_future().share()](const Window& window) {
                         gate.wait();
                         ++windows;
                         packets += window.totals.packets;
                     }).sink);
    queue.start();
    for (int i = 0; i < 3000; ++i) {
        queue.write(one_packet());
    }
    resumed.set_value();
    queue.finish();
    EXPECT_EQ(packets, 3000U);
    EXPECT_LT(windows, 1100U);
}

TEST(QueuedSink, GivesUpOnASinkThatNeverMoves) {
    std::promise<void> resumed;
    QueuedSink queue("test", sink_calling([gate = resumed.get_future().share()](const Window&) {
                                 gate.wait();
                             }).sink,
                     20ms);
    queue.start();
    queue.write(one_packet());
    EXPECT_THROW(queue.finish(), Error);
    resumed.set_value();
}

TEST(Fanout, GoesOnWithoutASinkThatFailedAndSaysSoAtTheEnd) {
    for (const bool queued : {false, true}) {
        int written = 0;
        std::vector<NamedSink> sinks;
        sinks.push_back(sink_calling([](const Window&) { throw Error("broken"); }));
        sinks.push_back(sink_calling([&](const Window&) { ++written; }));
        Fanout fanout(std::move(sinks), queued);
        fanout.start();
        fanout.write({});
        fanout.write({});
        EXPECT_THROW(fanout.finish(), Error);
        EXPECT_EQ(written, 2);
    }
}

}  // namespace tusk
