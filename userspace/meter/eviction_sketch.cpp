#include "meter/eviction_sketch.h"

#include <algorithm>
#include <cmath>

#include "bpf/hash.h"

namespace tusk {
namespace {

Amount most_in_packets(uint64_t count) {
    const auto packets = static_cast<double>(count);
    return {packets, packets * bytes_like_a_packet};
}

}  // namespace

std::array<size_t, 3> EvictionSketch::positions(uint64_t hash) const {
    std::array<size_t, 3> found{};
    for (size_t& position : found) {
        hash = tusk_mix(hash + 1);
        position = tusk_scale(static_cast<uint32_t>(hash >> 32), static_cast<uint32_t>(size_));
    }
    return found;
}

uint64_t EvictionSketch::lowest(const std::array<size_t, 3>& at) const {
    return uint64_t{std::min({counters_[at[0]], counters_[at[1]], counters_[at[2]]})} << scale_;
}

void EvictionSketch::add(uint64_t hash, const Amount& traffic) {
    counters_.resize(size_);
    const std::array<size_t, 3> at = positions(hash);
    const double packets = std::max(traffic.packets, traffic.bytes / bytes_like_a_packet);
    const uint64_t sum = lowest(at) + static_cast<uint64_t>(std::ceil(packets));
    highest_ = std::max(highest_, sum);
    for (; in_units(sum) > UINT16_MAX; ++scale_) {
        for (uint16_t& counter : counters_) {
            counter = static_cast<uint16_t>((counter + 1) / 2);
        }
    }
    for (const size_t position : at) {
        counters_[position] = std::max(counters_[position], static_cast<uint16_t>(in_units(sum)));
    }
}

Amount EvictionSketch::of(uint64_t hash) const {
    return counters_.empty() ? Amount() : most_in_packets(lowest(positions(hash)));
}

Amount EvictionSketch::of_any() const {
    return most_in_packets(highest_);
}

void EvictionSketch::clear() {
    counters_.clear();
    scale_ = 0;
    highest_ = 0;
}

}  // namespace tusk
