#pragma once

#include "model/samples.h"
#include "model/window.h"

namespace tusk {

// What a sink uses besides a window's figures. A full queue counts only these as lost.
struct Extras {
    bool deltas = false;
    bool packet_samples = false;
    bool observations = false;
};

// Somewhere for results to go. Live, each sink runs on a thread of its own behind a bounded queue
// (see QueuedSink), so it may block. It throws Error only for what retrying cannot mend.
class Sink {
public:
    virtual ~Sink() = default;

    virtual Extras extras() const { return {}; }
    // Once capabilities are dropped and signals blocked: the earliest that a thread may start.
    virtual void start() {}
    virtual void write(const Window& window) = 0;
    virtual void write_samples(const SampleBatch& /*batch*/) {}
    // After the last window: flush, within a few seconds.
    virtual void finish() {}
};

}  // namespace tusk
