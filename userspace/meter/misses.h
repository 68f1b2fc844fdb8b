#pragma once

#include "meter/admission_control.h"
#include "model/amount.h"
#include "model/estimate.h"

namespace tusk {

// What went uncounted in some stretch of time.
struct Misses {
    Counts traffic;  // untracked, or counted and then evicted
    uint64_t no_room = 0;
    uint64_t unplaced_weight = 0;  // of those packets
    uint64_t shifts = 0;           // of the Bloom stages
    Amount evicted;                // at most, of any one flow
    Rates lowest;

    Misses& operator+=(const Misses& more);
};

// How much of one flow some Misses can hold. With Bloom stages these are bounds, by the guarantee
// in bpf/bloom.h. With only a coin they hold 19 times in 20.
class MissBounds {
public:
    // Where weights leave bytes out, no untracked packet was larger than `largest_packet`.
    MissBounds(const Layout& layout, double largest_packet)
        : settings_(layout.settings),
          has_races_(layout.site.is_concurrent()),
          largest_packet_(largest_packet) {}

    // The weight that a flow can have sent untracked, if the stages then had it at `level`.
    uint64_t before_admission(const Misses& misses, uint64_t level) const;
    // The same for every flow that is still not in the table.
    uint64_t of_untracked(const Misses& misses) const;
    // And with what evictions can have cost it.
    uint64_t of_unseen(const Misses& misses) const;

    // The least weight that may hold this much.
    uint64_t weight_for(const Amount& traffic) const;
    // The most that traffic of this weight can be, if it is a part of `whole`.
    Amount most_in(uint64_t weight, const Counts& whole = {UINT64_MAX, UINT64_MAX}) const;
    // The packets and bytes that a flow with these counts probably missed, up to `most`.
    std::pair<Estimate, Estimate> like(const Counts& counts, double packets,
                                       const Amount& most) const;
    // How many packets like these have this weight.
    double packets_like(const Counts& counts, uint64_t weight) const;

private:
    uint64_t by_stages(const Misses& misses, uint64_t level, double surety) const;
    uint64_t within_whole(const Misses& misses, double weight) const;

    const tusk_settings& settings_;
    bool has_races_;
    double largest_packet_;
};

}  // namespace tusk
