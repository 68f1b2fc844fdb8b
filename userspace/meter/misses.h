#pragma once

#include <cstdint>

#include "meter/doors.h"

namespace tusk {

// What went uncounted in some stretch of time, and so how much of any one flow can have.
struct Misses {
    uint64_t packets = 0;  // untracked, or counted and then evicted
    uint64_t bytes = 0;
    uint64_t no_room = 0;
    uint64_t shifts = 0;           // of the Bloom stages, on all CPUs
    uint64_t largest_evicted = 0;  // in packets
    DoorRates narrowest;

    Misses& operator+=(const Misses& more);

    // The most packets that a flow can have sent unseen, if the Bloom stages hold it at `level`.
    // Each shift took one packet off that level, and no more.
    double most_packets(double level) const;
    // The same for a flow that is still not in the table; it may be spread over all CPUs' stages.
    double most_packets_untracked(unsigned cpus) const;
    // The most bytes in that many unseen packets of a flow whose counted ones had `mean_size`.
    double most_bytes(double unseen_packets, double mean_size) const;
};

}  // namespace tusk
