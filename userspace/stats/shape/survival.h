// From life tables to the mean and the survival curve of the flows that outlive one probe
// interval. Only lengths below `horizon` probes could have been seen to end.
#pragma once

#include "model/shape.h"
#include "stats/shape/life_table.h"

namespace tusk {

// The create-based method: lives seen from birth to end. It knows nothing of longer ones.
Lifetimes from_whole_lives(const LifeTables& tables, int64_t horizon, Duration probe_interval);

// RIDE: the density of the life that remains after a snapshot is the survival curve, scaled.
Lifetimes from_residual_lives(const LifeTables& tables, int64_t horizon, Duration probe_interval);

}  // namespace tusk
