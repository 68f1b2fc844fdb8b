#include <gtest/gtest.h>

#include <future>

#include "base/error.h"
#include "base/losses.h"
#include "sink/fanout.h"

namespace tusk {
using namespace std::chrono_literals;
namespace {

class CallbackSink final : public Sink {
public:
    CallbackSink(std::function<void(const Window&)> on_window, Extras extras)
        : on_window_(std::move(on_window)), extras_(extras) {}
    Extras extras() const override { return extras_; }
    void write(const Window& window) override { on_window_(window); }

private:
    std::function<void(const Window&)> on_window_;
    Extras extras_;
};

NamedSink sink_calling(std::function<void(const Window&)> on_window, Extras extras = {}) {
    return {"test", std::make_unique<CallbackSink>(std::move(on_window), extras)};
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
    queue.close();
    queue.wait({.time = 60s});
    EXPECT_EQ(packets, 3000U);
    EXPECT_LT(windows, 1100U);
}

TEST(QueuedSink, CountsAsLostOnlyWhatItsSinkUses) {
    Window crowded{.sources = {{}}};
    for (uint32_t id = 0; id < 200'007; ++id) {
        crowded.deltas.push_back({.key = {.tunnel_id = id}, .packets = 1});
    }
    const auto window = std::make_shared<const Window>(std::move(crowded));
    const auto batch = std::make_shared<const SampleBatch>(SampleBatch{
        .packets = std::vector<PacketSample>(3), .observations = std::vector<Observation>(5)});
    const std::tuple<std::string, Extras, uint64_t, uint64_t> cases[] = {
        {"plain", {}, 0, 0},
        {"deltas", {.deltas = true}, 7, 0},
        {"packets", {.packet_samples = true}, 0, 3},
        {"observations", {.observations = true}, 0, 5}};
    for (const auto& [name, extras, records, samples] : cases) {
        uint64_t packets = 0;
        const auto count = [&](const Window& joined) {
            packets = joined.deltas.size() + joined.sources.at(0).keyless_packets;
        };
        QueuedSink queue(name, sink_calling(count, extras).sink);
        queue.write(window);  // it fills the queue, which nothing empties yet
        queue.write_samples(batch);
        queue.write(one_packet());
        queue.start();
        queue.close();
        queue.wait({.time = 60s});
        Losses losses = all_losses();
        EXPECT_EQ((losses[{name, "records"}]), records) << name;
        EXPECT_EQ((losses[{name, "samples"}]), samples) << name;
        EXPECT_EQ(packets, window->deltas.size()) << name;
    }
}

TEST(Fanout, GivesUpOnASinkThatNeverMovesAndFinishesTheOthers) {
    std::promise<void> resumed;
    std::promise<void> written;
    std::vector<NamedSink> sinks;
    sinks.push_back(
        sink_calling([gate = resumed.get_future().share()](const Window&) { gate.wait(); }));
    sinks.push_back(sink_calling([&](const Window&) { written.set_value(); }));
    Fanout fanout(std::move(sinks), true);
    fanout.start();
    fanout.write({});
    written.get_future().wait();
    EXPECT_THROW(fanout.finish({.time = 20ms}), Error);
    resumed.set_value();
}

// The first can end only once the second has been told to.
TEST(Fanout, ItsSinksFinishSideBySide) {
    class Relay final : public Sink {
    public:
        explicit Relay(std::function<void()> on_finish) : on_finish_(std::move(on_finish)) {}
        void write(const Window& /*window*/) override {}
        void finish() override { on_finish_(); }

    private:
        std::function<void()> on_finish_;
    };
    std::promise<void> second_done;
    std::vector<NamedSink> sinks;
    sinks.push_back({"first", std::make_unique<Relay>(
                                  [done = second_done.get_future().share()] { done.wait(); })});
    sinks.push_back({"second", std::make_unique<Relay>([&] { second_done.set_value(); })});
    Fanout fanout(std::move(sinks), true);
    fanout.start();
    EXPECT_NO_THROW(fanout.finish());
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
