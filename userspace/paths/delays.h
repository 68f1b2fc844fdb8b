#pragma once

#include <cstdint>
#include <vector>

#include "base/time.h"
#include "model/estimate.h"

namespace tusk::paths {

// The times that packets took over one link, by the clocks at its ends, in bounded memory.
class Delays {
public:
    void add(Duration delay);

    Duration shortest() const { return shortest_; }
    Duration longest() const { return longest_; }
    // In microseconds, with the interval that the ranks of the sample give.
    Estimate median_us() const;

private:
    Duration shortest_ = Duration::max();
    Duration longest_ = Duration::min();
    std::vector<Duration> kept_;  // every `stride_`th
    uint64_t stride_ = 1;
    uint64_t seen_ = 0;
};

}  // namespace tusk::paths
