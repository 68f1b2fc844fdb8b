#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "sink/queued_sink.h"

namespace tusk {

struct NamedSink {
    std::string name;  // one word, for warnings and loss counters: "store"
    std::unique_ptr<Sink> sink;
};

// Hands results to every sink. One that fails is left out from then on and the others go on; the
// failure is thrown when no sink is left, or else by `finish`.
class Fanout {
public:
    // With `queued`, no sink can make the caller wait.
    Fanout(std::vector<NamedSink> sinks, bool queued);

    void start();
    void write(Window window);
    void write_samples(SampleBatch batch);
    void finish(const StopLimit& limit = {});

private:
    // One or the other.
    struct Branch {
        std::unique_ptr<Sink> direct;
        std::unique_ptr<QueuedSink> queued;
    };

    void for_each_branch(const std::function<void(Branch&)>& use);

    std::vector<Branch> branches_;
    std::exception_ptr failure_;
};

}  // namespace tusk
