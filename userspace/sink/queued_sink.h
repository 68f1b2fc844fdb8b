#pragma once

#include <memory>
#include <string>
#include <thread>

#include "sink/sink.h"

namespace tusk {

// Runs a sink on a thread of its own, so that however slow it is, the meter never waits. When the
// queue is full, new windows are folded into the last one: detail is lost, but no count.
// An exception from the sink comes out of the next call here.
class QueuedSink {
public:
    // `patience` is how long `finish` waits for a sink that makes no progress.
    QueuedSink(std::string name, std::unique_ptr<Sink> sink,
               Duration patience = std::chrono::seconds(8));
    ~QueuedSink();

    void start();
    void write(std::shared_ptr<const Window> window);
    void write_samples(std::shared_ptr<const SampleBatch> batch);
    void finish();

private:
    struct Queue;

    std::string name_;
    Extras extras_;
    Duration patience_;
    std::shared_ptr<Queue> queue_;  // the thread's too, since a stuck one is left behind
    std::thread thread_;
    bool is_behind_ = false;
};

}  // namespace tusk
