// From the flows that were seen, estimates a sum over all flows in a range of sizes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "model/estimate.h"

namespace tusk {

inline constexpr uint64_t any_size = UINT64_MAX;

// Cuts sizes into cells. A range that a tally is asked about is made of whole cells.
class SizeCells {
public:
    // A cell starts at each power of two, and at each of `more_starts`.
    explicit SizeCells(std::vector<uint64_t> more_starts = {});

    size_t count() const { return starts_.size(); }
    uint64_t start(size_t cell) const { return starts_[cell]; }
    // Size 0 has cell 0 to itself.
    size_t of(uint64_t size) const {
        size_t cell = last_by_width_[std::bit_width(size)];
        if (starts_[cell] > size) {
            cell =
                static_cast<size_t>(std::ranges::upper_bound(starts_, size) - starts_.begin()) - 1;
        }
        return cell;
    }

private:
    std::vector<uint64_t> starts_;
    std::array<size_t, 65> last_by_width_{};  // of the cells whose sizes have so many bits
};

// One quantity of a tracked flow: its size, or the value to be summed.
struct Measured {
    Estimate whole;  // exact for a flow of the flow-hash sample; for the coin, `lo` was counted
    double without_first = 0;  // what was counted after the admitting packet
};

struct TalliedFlow {
    Measured size;
    Measured value;
    double chance = 1;  // of being in the tally's sample; 0 if the flow is not
};

// What is known of the flows that may have ended unseen.
struct Unseen {
    double largest_size = 0;  // of any one of them
    double total_size = 0;
    double total_value = 0;  // 0 if each flow's value is 1
    double lowest_chance = 1;
};

class Tally {
public:
    virtual ~Tally() = default;
    virtual void add(const TalliedFlow& flow) = 0;
    // The estimate is unbiased, and so it may be negative.
    virtual Estimate sum(uint64_t min_size, uint64_t max_size, const Unseen& unseen) const = 0;
};

// A sum of rare, heavily weighted terms that stands for what was not seen.
struct Extrapolation {
    double sum = 0;
    double variance = 0;

    // A term of `value` that had `chance` of being seen stands for value * (1 / chance - 1) more.
    void add(double value, double chance);
    Extrapolation& operator+=(const Extrapolation& other);

    // What one more flow is likely to weigh, where this sums a 1 for each flow of a whole sample.
    // With few terms that is unknown, and `worst` stands in.
    double likely_weight(double worst) const;
    // The score interval, which unlike the normal one holds with few terms or none. `largest_term`
    // is what one more term could have weighed.
    Estimate interval(double largest_term) const;
};

}  // namespace tusk
