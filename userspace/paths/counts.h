// From sampled packets to estimates of all packets.
#pragma once

#include <cstdint>

#include "paths/report.h"
#include "paths/sighting.h"

namespace tusk::paths {

class SampleCount {
public:
    void add(const Sighting& packet);

    uint64_t samples() const { return samples_; }
    Volume volume(double rate) const;
    // Of `whole`, which holds these samples.
    Estimate share_of(const SampleCount& whole, double rate) const;

private:
    uint64_t samples_ = 0;
    double bytes_ = 0;
    // Sums of squares, over labels.
    double squares_ = 0;
    double byte_squares_ = 0;
};

// The chance of losing a packet on one link.
class LossCount {
public:
    void add_arrival() { ++arrived_; }
    // A packet that was bound for this link with chance `weight`, and was the `rank`th, from 1, to
    // be lost in one blow, as the segments of an offloaded aggregate are.
    void add_loss(double weight, uint32_t rank);

    Estimate loss() const;

private:
    double arrived_ = 0;
    double surely_lost_ = 0;
    double probably_lost_ = 0;
    double possibly_lost_ = 0;
    double burst_squares_ = 0;
};

}  // namespace tusk::paths
