#pragma once

#include <optional>

#include "model/window.h"
#include "source/datapath/datapath.h"

namespace tusk {

// Whoever keeps the accounts of sources: the meter, seen from below.
class SourceBook {
public:
    virtual ~SourceBook() = default;

    // Empty while no id is free. A closed source's id is free once its last counts are reported.
    virtual std::optional<SourceId> open(const SourceInfo& info) = 0;
    virtual void update(SourceId source, const SourceInfo& info) = 0;
    virtual void close(SourceId source) = 0;
    virtual void count_dropped(SourceId source, uint64_t packets) = 0;
    // Packets that never left the host, and whether the source's hook has counted more than left.
    virtual void count_queue_drops(SourceId source, uint64_t packets, bool is_overcounted) = 0;
};

}  // namespace tusk
