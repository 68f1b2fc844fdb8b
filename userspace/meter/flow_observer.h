#pragma once

#include <span>
#include "model/window.h"
#include "source/datapath/layout.h"

namespace tusk {

// On the meter's clock.
struct TimeSpan {
    Duration from{};
    Duration to{};
};

// Is shown the traffic of every tracked flow, before any list is cut.
class FlowObserver {
public:
    virtual ~FlowObserver() = default;

    virtual void note_new_flow(const FlowKey& key, uint8_t first_tcp_flags) = 0;
    // The delta's `source` is a SourceId. Its packets came within `when`.
    virtual void add(const Place& place, const FlowDelta& delta, const TimeSpan& when) = 0;
    // The window is over, and these are the ids of its sources.
    virtual void close_window(std::span<const SourceId> sources) = 0;
};

}  // namespace tusk
