#pragma once

#include "format/timeline_section.h"
#include "stats/merge/merge.h"
#include "store/store_reader.h"

namespace tusk {

// Names the largest of the spike's window: by the report's `by`, or else a flow or peer that had a
// third of it, or else the largest service. Throws Error.
void find_cause(Spike& spike, StoreReader& store, MergeOptions options);

}  // namespace tusk
