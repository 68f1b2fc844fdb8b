#pragma once

#include <functional>

#include "meter/meter.h"
#include "source/datapath/host_datapath.h"
#include "tests/support/workload.h"

namespace tusk::testing {

// The host datapath and its meter, on a clock that the test moves.
struct HostRig {
    explicit HostRig(const MeterConfig& config);
    HostRig(const MeterConfig& config, const Layout& layout);

    // Each makes room in a crowded table at once, unless `is_paused`.
    void feed(const Frame& frame);
    void feed(const Bytes& frame, uint16_t segment_size = 0);
    void send(uint32_t flow, uint32_t packets = 1);

    // Runs each sweep that falls due on the way.
    void wait(Duration time);
    Window close() { return meter.close_window(now); }
    Window finish() { return meter.finish(now); }

    HostDatapath datapath;
    Meter meter;
    SourceId source;
    FrameMaker frames;
    Duration now{};
    bool is_paused = false;
};

// Runs `next_frame` (null ends the input) through the host datapath and a meter, as one window.
Window measure(const MeterConfig& config, const std::function<const Frame*()>& next_frame);
Window measure(const MeterConfig& config, const Workload& workload);

}  // namespace tusk::testing
