#pragma once

#include <atomic>
#include <thread>
#include <vector>
#include "source/datapath/shared_state.h"

namespace tusk {

// Finds each source's peak rate by reading its byte counters every burst_step, which costs a packet
// nothing. It has a thread of its own, because a sweep can take longer than a step.
class BurstPoller {
public:
    explicit BurstPoller(const SharedState& state)
        : state_(state), peaks_(state.layout().site.sources) {}

    void start();
    // In bits a second, since the last call.
    double take_peak(SourceId source) { return peaks_[source].exchange(0); }

private:
    void poll(const std::stop_token& stop);

    const SharedState& state_;
    std::vector<std::atomic<double>> peaks_;
    std::jthread thread_;
};

}  // namespace tusk
