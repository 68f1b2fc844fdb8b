#include "stats/population.h"

#include <bit>
#include <cmath>
#include <numeric>

#include "stats/coin_tally.h"
#include "stats/flow_hash_tally.h"

namespace tusk {

Population::Population(const MeterConfig& config)
    : by_coin_(config.method == Method::hold),
      elephant_packets_(std::max<uint64_t>(config.elephant_packets, 1)),
      size_counts_(config.size_counts) {
    start_tallies();
}

void Population::Extent::take_in(const Extent& other) {
    most_packets = std::max(most_packets, other.most_packets);
    least_bytes = std::min(least_bytes, other.least_bytes);
    most_bytes = std::max(most_bytes, other.most_bytes);
}

void Population::start_tallies() {
    std::vector<uint64_t> starts(size_counts_ + 1);
    std::iota(starts.begin(), starts.end(), 1);
    starts.push_back(elephant_packets_);
    const auto make = [this](SizeCells cells) -> std::unique_ptr<Tally> {
        if (by_coin_) {
            return std::make_unique<CoinTally>(std::move(cells));
        }
        return std::make_unique<FlowHashTally>(std::move(cells));
    };
    tallies_ = {make(SizeCells(starts)), make(SizeCells()), make(SizeCells({elephant_packets_}))};
    extent_ = {};
    largest_keyless_ = {};
    collision_chance_ = 0;
}

void Population::add(const EndedFlow& flow) {
    const Measured one{Estimate::exactly(1), flow.packets.without_first > 0 ? 1.0 : 0.0};
    const auto& [flows_by_packets, flows_by_bytes, bytes_by_packets] = tallies_;
    flows_by_packets->add({flow.packets, one, flow.chance});
    flows_by_bytes->add({flow.bytes, one, flow.chance});
    bytes_by_packets->add({flow.packets, flow.bytes, flow.chance});
    extent_.take_in({static_cast<uint64_t>(flow.packets.whole.est),
                     static_cast<uint64_t>(flow.bytes.whole.lo),
                     static_cast<uint64_t>(flow.bytes.whole.est)});
}

void Population::add_keyless(const Amount& size, double chance, double collision_chance) {
    add({{Estimate::exactly(size.packets)}, {Estimate::exactly(size.bytes)}, chance});
    largest_keyless_ = larger(largest_keyless_, size);
    collision_chance_ = std::max(collision_chance_, collision_chance);
}

Estimate Population::tallied(Figure figure, uint64_t min, uint64_t max,
                             const UnseenFlows& unseen) const {
    const bool by_bytes = figure == Figure::flows_by_bytes;
    return tallies_.at(static_cast<size_t>(figure))
        ->sum(min, max,
              {.largest_size = by_bytes ? unseen.most_bytes : unseen.most_packets,
               .total_size = by_bytes ? unseen.bytes : unseen.packets,
               .total_value = figure == Figure::bytes_by_packets ? unseen.bytes : 0,
               .lowest_chance = unseen.lowest_chance});
}

// The bins' edges come first, so that no bin depends on the threshold or on the sizes asked for.
void Population::fit_tail(Figure figure, uint64_t least, uint64_t most, const UnseenFlows& unseen) {
    MonotoneTail& tail = tails_.at(static_cast<size_t>(figure));
    const auto refine_at = [&](const std::vector<uint64_t>& sizes) {
        std::vector<MonotoneTail::Point> points;
        points.reserve(sizes.size());
        for (const uint64_t size : sizes) {
            points.push_back({size, tallied(figure, size, any_size, unseen).est});
        }
        tail.refine(points);
    };
    std::vector<uint64_t> edges{std::bit_floor(std::clamp<uint64_t>(least, 1, any_size / 4))};
    do {
        edges.push_back(2 * edges.back());
    } while (edges.back() <= std::min(most, any_size / 4));
    const Estimate total = tallied(figure, 1, any_size, unseen);
    tail.start_window(edges.front(), edges.back(), total.est, total.is_exact());
    if (figure != Figure::bytes_by_packets) {
        refine_at(edges);
    }
    if (figure != Figure::flows_by_bytes) {
        refine_at({elephant_packets_});
    }
    if (figure == Figure::flows_by_packets) {
        std::vector<uint64_t> sizes(std::min<uint64_t>(size_counts_ + 1, edges.back()));
        std::iota(sizes.begin(), sizes.end(), 1);
        refine_at(sizes);
    }
}

void Population::fit_tails(const UnseenFlows& unseen) {
    // What a bin is owed must be payable in a window that captured no flow of its size.
    extent_so_far_.take_in(extent_);
    if (extent_.most_packets > 0 &&
        !tallied(Figure::flows_by_packets, 1, any_size, unseen).is_exact()) {
        extent_ = extent_so_far_;
    }
    fit_tail(Figure::flows_by_packets, 1, extent_.most_packets, unseen);
    fit_tail(Figure::flows_by_bytes, extent_.least_bytes, extent_.most_bytes, unseen);
    fit_tail(Figure::bytes_by_packets, 1, extent_.most_packets, unseen);
}

Estimate Population::sum(Figure figure, uint64_t min, uint64_t max,
                         const UnseenFlows& unseen) const {
    const bool by_bytes = figure == Figure::flows_by_bytes;
    const bool of_bytes = figure == Figure::bytes_by_packets;
    const auto sum_from = [&](uint64_t least) { return tallied(figure, least, max, unseen); };
    Estimate total = sum_from(min);
    if (unseen.unaccounted > 0) {
        const double margin = of_bytes ? unseen.bytes : unseen.unaccounted;
        total = {total.est, total.lo - margin, total.hi + margin};
    }
    if (static_cast<double>(min) <=
        (by_bytes ? largest_keyless_.bytes : largest_keyless_.packets)) {
        // A collision makes one flow of two. It takes a flow out of this range if either was in
        // it, and puts one in only if either had half of `min`. Their number is Poisson.
        const auto most_collisions = [this](double among) {
            const double expected = 2 * collision_chance_ * among;
            return expected + z95 * std::sqrt(expected) + 1;
        };
        total.hi += most_collisions(total.est);
        total.lo -= min > 1 ? most_collisions(sum_from(std::bit_floor(min / 2)).est) : 0;
    }
    const double est = by_coin_ ? tails_.at(static_cast<size_t>(figure)).between(min, max)
                                : std::max(0.0, total.est);
    return {est, std::clamp(total.lo, 0.0, est), std::max(total.hi, est)};
}

Distribution Population::powers_of_two(Figure figure, uint64_t least, uint64_t most,
                                       const UnseenFlows& unseen) const {
    Distribution bins;
    for (uint64_t min = std::bit_floor(least); min != 0 && min <= most; min *= 2) {
        bins.push_back({min, 2 * min - 1, sum(figure, min, 2 * min - 1, unseen)});
    }
    return bins;
}

void Population::report(const UnseenFlows& unseen, Window& window) {
    if (by_coin_) {
        fit_tails(unseen);
    }
    window.flows = sum(Figure::flows_by_packets, 1, any_size, unseen);
    window.size_distribution =
        powers_of_two(Figure::flows_by_packets, 1, extent_.most_packets, unseen);
    window.byte_distribution =
        powers_of_two(Figure::flows_by_bytes, extent_.least_bytes, extent_.most_bytes, unseen);
    for (uint64_t size = 1; size <= size_counts_; ++size) {
        window.size_counts.push_back(
            {size, size, sum(Figure::flows_by_packets, size, size, unseen)});
    }
    const auto side = [&](uint64_t min, uint64_t max) {
        return Split::Side{sum(Figure::flows_by_packets, min, max, unseen),
                           sum(Figure::bytes_by_packets, min, max, unseen)};
    };
    if (elephant_packets_ > 1) {
        window.split = {side(1, elephant_packets_ - 1), side(elephant_packets_, any_size)};
    } else {
        window.split.elephants = {window.flows, sum(Figure::bytes_by_packets, 1, any_size, unseen)};
    }
    start_tallies();
}

}  // namespace tusk
