#pragma once

#include <unordered_set>
#include "base/time.h"
#include "stats/shares/share_sums.h"

namespace tusk {

// The addresses with the most traffic in about the last hour. One that is small in every window can
// be the largest of the day, so a crowded window keeps their rows for certain.
class Regulars {
public:
    explicit Regulars(uint64_t seed) : sums_(capacity, true, seed) {}

    // Address tables of up to `uncrowded` rows are kept whole anyway, and are not looked at.
    void add(const Breakdown& breakdown, Duration length, size_t uncrowded);
    bool includes(const Subject& subject) const { return keys_.contains(subject.flow); }

private:
    static constexpr size_t capacity = 1 << 14;
    static constexpr size_t count = 128;
    static constexpr Duration half_life = std::chrono::hours(1);

    ShareSums sums_;
    Duration since_halving_{};
    std::unordered_set<FlowKey, FlowKeyHash> keys_;
};

}  // namespace tusk
