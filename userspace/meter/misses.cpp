#include "meter/misses.h"

#include <algorithm>
#include <cmath>

#include "bpf/rates.h"
#include "stats/coin_tally.h"

namespace tusk {
namespace {

// Minus the logarithm of the chance that a bound fails: for one flow, and for each of all flows.
constexpr double surety_of_one = 7;   // 1 in 1,000
constexpr double surety_of_all = 28;  // 1 in 10^12

// The stages count weight W as a sum of random terms, with mean W and none above the grain G. By
// Chernoff's bound, that is c or less with chance exp(-(W - c)^2 / 2GW). This solves it for W.
double most_behind(double counted, uint64_t grain, double surety) {
    const double scale = grain > 1 ? static_cast<double>(grain) * surety : 0;
    return counted + scale + std::sqrt(scale * (scale + 2 * counted));
}

}  // namespace

Misses& Misses::operator+=(const Misses& more) {
    traffic += more.traffic;
    no_room += more.no_room;
    unplaced_weight += more.unplaced_weight;
    shifts += more.shifts;
    evicted += more.evicted;
    lowest = {std::min(lowest.flow, more.lowest.flow), std::min(lowest.coin, more.lowest.coin),
              std::max(lowest.bloom_threshold, more.lowest.bloom_threshold),
              std::max(lowest.bloom_grain, more.lowest.bloom_grain)};
    return *this;
}

uint64_t MissBounds::within_whole(const Misses& misses, double weight) const {
    // No packet weighs more than the least weight plus that of its bytes.
    const uint64_t whole = tusk_weight(&settings_, misses.traffic.packets, 0) +
                           tusk_weight(&settings_, 0, misses.traffic.bytes);
    return static_cast<uint64_t>(
        std::min(weight + static_cast<double>(misses.unplaced_weight), static_cast<double>(whole)));
}

uint64_t MissBounds::by_stages(const Misses& misses, uint64_t level, double surety) const {
    const uint64_t lost_in_race = has_races_ ? misses.lowest.bloom_threshold : 0;
    const auto counted = static_cast<double>(level + misses.shifts + lost_in_race);
    return within_whole(misses, most_behind(counted, misses.lowest.bloom_grain, surety));
}

uint64_t MissBounds::before_admission(const Misses& misses, uint64_t level) const {
    if (settings_.bloom_stages > 0) {
        return by_stages(misses, level, surety_of_one);
    }
    return within_whole(misses, most_packets_before_coin(misses.lowest.coin));
}

uint64_t MissBounds::of_untracked(const Misses& misses) const {
    if (settings_.bloom_stages > 0) {
        return by_stages(misses, misses.lowest.bloom_threshold, surety_of_all);
    }
    return within_whole(
        misses,
        most_packets_of_any_loser(misses.lowest.coin, static_cast<double>(misses.traffic.packets)));
}

uint64_t MissBounds::of_unseen(const Misses& misses) const {
    return of_untracked(misses) + weight_for(misses.evicted);
}

uint64_t MissBounds::weight_for(const Amount& traffic) const {
    const double weight =
        (settings_.features & TUSK_WEIGHS_BYTES) != 0
            ? std::max(traffic.packets * TUSK_PACKET_WEIGHT, traffic.bytes / TUSK_WEIGHT_BYTES)
            : std::max(traffic.packets, traffic.bytes / largest_packet_);
    return static_cast<uint64_t>(std::ceil(weight));
}

Amount MissBounds::most_in(uint64_t weight, const Counts& whole) const {
    const auto packets = static_cast<double>(
        std::min<uint64_t>(weight / tusk_packet_weight(&settings_), whole.packets));
    const double bytes = (settings_.features & TUSK_WEIGHS_BYTES) != 0
                             ? static_cast<double>(weight) * TUSK_WEIGHT_BYTES
                             : packets * largest_packet_;
    return {packets, packets > 0 ? std::min(bytes, static_cast<double>(whole.bytes)) : 0};
}

double MissBounds::packets_like(const Counts& counts, uint64_t weight) const {
    const uint64_t size = (counts.bytes + counts.packets / 2) / counts.packets;
    return static_cast<double>(weight) / static_cast<double>(tusk_weight(&settings_, 1, size));
}

std::pair<Estimate, Estimate> MissBounds::like(const Counts& counts, double packets,
                                               const Amount& most) const {
    const auto known = static_cast<double>(counts.packets);
    const double mean_size = static_cast<double>(counts.bytes) / known;
    double most_bytes = most.bytes;
    if (settings_.bloom_stages == 0) {
        // A flow's first packets are often unlike the rest, as a handshake is. So some are taken to
        // be of the largest size: the more, the fewer are known.
        const double large =
            std::min(most.packets, std::sqrt(most.packets) + most.packets * 2 / (2 + known));
        most_bytes = std::min(most_bytes, most.packets * mean_size +
                                              large * std::max(0.0, largest_packet_ - mean_size));
    }
    packets = std::min(packets, most.packets);
    return {{packets, 0, most.packets}, {std::min(packets * mean_size, most_bytes), 0, most_bytes}};
}

}  // namespace tusk
