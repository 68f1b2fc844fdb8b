#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "bpf/rates.h"
#include "model/amount.h"

namespace tusk {

// So many bytes weigh as much as the smallest packet.
inline constexpr double bytes_like_a_packet = TUSK_PACKET_WEIGHT * TUSK_WEIGHT_BYTES;

// A bound on what each key had when it was evicted and forgotten: a count-min sketch with
// conservative update (Estan and Varghese). It counts in packets of the least weight.
class EvictionSketch {
public:
    explicit EvictionSketch(size_t counters) : size_(counters) {}

    void add(uint64_t hash, const Amount& traffic);
    Amount of(uint64_t hash) const;
    Amount of_any() const;
    void clear();

private:
    std::array<size_t, 3> positions(uint64_t hash) const;
    uint64_t lowest(const std::array<size_t, 3>& at) const;
    uint64_t in_units(uint64_t count) const {
        return (count + (uint64_t{1} << scale_) - 1) >> scale_;
    }

    size_t size_;
    std::vector<uint16_t> counters_;  // empty until the first eviction
    unsigned scale_ = 0;              // a counter's unit is 2^scale_, so that the highest fits
    uint64_t highest_ = 0;
};

}  // namespace tusk
