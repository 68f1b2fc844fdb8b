#pragma once

#include <map>
#include <utility>

#include "stats/tally.h"

namespace tusk {

// For residual-geometric sampling. A flow that won the coin with chance p, and had R from then on
// and R' after the winning packet, adds (f(R) - (1 - p) f(R')) / p. That is unbiased for any f,
// even if p changes from packet to packet.
class CoinTally final : public Tally {
public:
    explicit CoinTally(SizeCells cells) : sizes_(std::move(cells)) {}

    void add(const TalliedFlow& flow) override;
    Estimate sum(uint64_t min_size, uint64_t max_size, const Unseen& unseen) const override;

private:
    // The rule, rearranged: f(R) + (1 / p - 1) (f(R) - f(R')).
    struct Terms {
        double flows = 0;
        double counted = 0;
        Extrapolation within;    // if R and R' are both in the range
        Extrapolation entering;  // if only R is
        Extrapolation leaving;   // if only R' is
    };

    SizeCells sizes_;
    Extrapolation unsampled_flows_;
    std::map<std::pair<size_t, size_t>, Terms> by_cells_;  // of R' and R
};

// The packets that a sampled flow most likely had before it won the coin. Added to `counted`, it is
// unbiased for a flow given that the flow was sampled.
double packets_before_coin(double counted, double chance, double first_packets);

// No more packets than this pass a coin of this rate, 19 times in 20.
double most_packets_before_coin(double rate);
// The same for all flows at once that never won, among these packets.
double most_packets_of_any_loser(double rate, double packets);

}  // namespace tusk
