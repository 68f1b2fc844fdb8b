// From the tracked flows that ended to all the flows that ended.
#pragma once

#include <memory>

#include "model/meter_config.h"
#include "stats/shape/monotone_tail.h"
#include "stats/tally.h"

namespace tusk {

struct EndedFlow {
    Measured packets;
    Measured bytes;
    double chance = 1;  // for hold, the coin's; else the flow hash's, or 0 if outside its sample
};

struct UnseenFlows {
    double most_packets = 0;  // of any one flow
    double most_bytes = 0;
    double packets = 0;  // of them all
    double bytes = 0;
    double lowest_chance = 1;
    double unaccounted = 0;  // flows that a full table may have kept out of the sample
};

// For the methods that count every packet of a tracked flow.
class Population {
public:
    explicit Population(const MeterConfig& config);

    void add(const EndedFlow& flow);
    // For a flow that was told from others by a fingerprint, which fails with `collision_chance`.
    void add_keyless(const Amount& size, double chance, double collision_chance);
    // Fills in the window's flow count, distributions and split, and starts afresh.
    void report(const UnseenFlows& unseen, Window& window);

private:
    enum class Figure : uint8_t { flows_by_packets, flows_by_bytes, bytes_by_packets };
    // Of the flows' sizes.
    struct Extent {
        uint64_t most_packets = 0;
        uint64_t least_bytes = any_size;
        uint64_t most_bytes = 0;

        void take_in(const Extent& other);
    };

    void start_tallies();
    void fit_tails(const UnseenFlows& unseen);
    void fit_tail(Figure figure, uint64_t least, uint64_t most, const UnseenFlows& unseen);
    Estimate tallied(Figure figure, uint64_t min, uint64_t max, const UnseenFlows& unseen) const;
    Estimate sum(Figure figure, uint64_t min, uint64_t max, const UnseenFlows& unseen) const;
    Distribution powers_of_two(Figure figure, uint64_t least, uint64_t most,
                               const UnseenFlows& unseen) const;

    bool by_coin_;
    uint64_t elephant_packets_;
    uint32_t size_counts_;
    std::array<std::unique_ptr<Tally>, 3> tallies_;  // by Figure
    Extent extent_;
    Extent extent_so_far_;  // of all windows
    Amount largest_keyless_;
    double collision_chance_ = 0;
    std::array<MonotoneTail, 3> tails_;  // by Figure, for the coin
};

}  // namespace tusk
