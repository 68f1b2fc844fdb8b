#include "tests/support/host_rig.h"

namespace tusk::testing {

HostRig::HostRig(const MeterConfig& config) : HostRig(config, make_layout(config, {})) {}

HostRig::HostRig(const MeterConfig& config, const Layout& layout)
    : datapath(config, layout),
      meter(config, datapath, {}),
      source(meter.open_source({}).value()) {}

void HostRig::feed(const Frame& frame) {
    datapath.feed(source, frame);
    if (meter.is_crowded() && !is_paused) {
        meter.tend(now);
    }
}

void HostRig::feed(const Bytes& frame, uint16_t segment_size) {
    feed(Frame{.data = frame, .segment_size = segment_size});
}

void HostRig::send(uint32_t flow, uint32_t packets) {
    for (const Frame& frame = frames.of_flow(flow); packets > 0; --packets) {
        feed(frame);
    }
}

void HostRig::wait(Duration time) {
    now += time;
    while (!is_paused && meter.next_sweep() <= now) {
        meter.tend(meter.next_sweep());
    }
}

Window measure(const MeterConfig& config, const std::function<const Frame*()>& next_frame) {
    HostRig rig(config);
    while (const Frame* frame = next_frame()) {
        rig.feed(*frame);
    }
    return rig.finish();
}

Window measure(const MeterConfig& config, const Workload& workload) {
    FrameMaker frames;
    auto next = workload.order.begin();
    return measure(
        config, [&] { return next == workload.order.end() ? nullptr : &frames.of_flow(*next++); });
}

}  // namespace tusk::testing
