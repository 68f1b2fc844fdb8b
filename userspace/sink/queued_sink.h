#pragma once

#include <memory>
#include <string>
#include <thread>

#include "sink/sink.h"

namespace tusk {

// How long the sinks may take to finish. They share the time.
struct StopLimit {
    Duration time = std::chrono::seconds(5);
    // Where nobody asked for the stop, the time starts anew whenever a sink takes another window.
    bool is_renewed_by_progress = false;
};

// Follows the name of a sink that did not finish within the limit.
inline constexpr const char* stalled_complaint =
    " is stalled, so its last windows were not written";

// Runs a sink on a thread of its own, so that however slow it is, the meter never waits. When the
// queue is full, new windows are folded into the last one: detail is lost, but no count.
// An exception from the sink comes out of the next call here.
class QueuedSink {
public:
    QueuedSink(std::string name, std::unique_ptr<Sink> sink);
    ~QueuedSink();

    void start();
    void write(std::shared_ptr<const Window> window);
    void write_samples(std::shared_ptr<const SampleBatch> batch);
    // Lets the sink finish, without waiting for it.
    void close();
    // After `close`. Throws Error if the sink is not done in time.
    void wait(const StopLimit& limit);

private:
    struct Queue;

    std::string name_;
    Extras extras_;
    std::shared_ptr<Queue> queue_;  // the thread's too, since a stuck one is left behind
    std::thread thread_;
    bool is_behind_ = false;
    bool is_given_up_ = false;
};

}  // namespace tusk
