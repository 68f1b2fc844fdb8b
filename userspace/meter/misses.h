#pragma once

#include <cstdint>

#include "meter/doors.h"
#include "model/estimate.h"

namespace tusk {

// What went uncounted in some stretch of time, and so how much of any one flow can have.
struct Misses {
    uint64_t packets = 0;  // untracked, or counted and then evicted
    uint64_t bytes = 0;
    uint64_t no_room = 0;
    uint64_t shifts = 0;           // of the Bloom stages, on all CPUs
    uint64_t largest_evicted = 0;  // in packets
    // Flows too large for the stages to hold back return at once, and can be evicted every time.
    uint64_t evicted_again = 0;
    DoorRates narrowest;

    Misses& operator+=(const Misses& more);

    // The most packets that a tracked flow can have sent before its admission, if the
    // Bloom stages then held it at `level`. Each shift took one packet off that level, and no more.
    double most_packets(double level) const;
    // The same for any flow that is still not in the table; it may be spread over all CPUs' stages.
    double most_packets_untracked(unsigned cpus) const;
    double most_bytes_untracked(unsigned cpus) const;
};

// The bytes in a flow's unseen packets, judged by the ones that are known.
Estimate bytes_in(const Estimate& unseen_packets, double known_packets, double known_bytes);

}  // namespace tusk
