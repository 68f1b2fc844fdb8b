// Two-parameter summaries of a size distribution, by maximum likelihood on its bins.
#pragma once

#include <cstdint>
#include <optional>

#include "model/shape.h"

namespace tusk {

// `size_distribution` is in powers of two. A bin that straddles the threshold joins neither fit,
// and a fit is absent where there are too few flows or bins for it. `packet_rate` is below 1 if
// the distribution was recovered from a sample of the packets.
Fits fit_models(const Distribution& size_distribution, uint64_t elephant_packets,
                double packet_rate = 1);

// Fits the bins that start at `least` or above. The scale is where the first of them starts.
std::optional<ParetoFit> fit_pareto(const Distribution& size_distribution, uint64_t least);

}  // namespace tusk
