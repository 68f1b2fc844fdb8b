// Which device's departing packets count for which source.
#pragma once

#include "source/datapath/layout.h"
#include "source/live/link.h"

namespace tusk {

using SourcesByIndex = std::map<uint32_t, SourceId>;

// Each watched device's own, but for a bond or team: its queues are on its ports, so it gets the
// ports' packets. It keeps its own if a port is watched too, or if the routes would exceed `most`.
SourcesByIndex route_senders(const SourcesByIndex& watched, const Links& links, size_t most);

}  // namespace tusk
