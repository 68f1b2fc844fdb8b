#include "meter/misses.h"

#include <algorithm>
#include <cmath>

#include "stats/coin_tally.h"
#include "stats/shape/packet_sampling.h"

namespace tusk {

Misses& Misses::operator+=(const Misses& more) {
    packets += more.packets;
    bytes += more.bytes;
    no_room += more.no_room;
    shifts += more.shifts;
    largest_evicted = std::max(largest_evicted, more.largest_evicted);
    narrowest = {std::min(narrowest.flow, more.narrowest.flow),
                 std::min(narrowest.coin, more.narrowest.coin),
                 std::max(narrowest.bloom_threshold, more.narrowest.bloom_threshold)};
    return *this;
}

double Misses::most_packets(double level) const {
    auto bound = static_cast<double>(packets);
    if (narrowest.coin > 0) {
        bound = std::min(bound, most_packets_before_coin(narrowest.coin));
    }
    if (narrowest.bloom_threshold > 0) {
        bound = std::min(bound, level + static_cast<double>(shifts));
    }
    return std::min(bound + static_cast<double>(largest_evicted + no_room),
                    static_cast<double>(packets));
}

double Misses::most_packets_untracked(unsigned cpus) const {
    return most_packets(static_cast<double>(narrowest.bloom_threshold) * cpus);
}

double Misses::most_bytes_untracked(unsigned cpus) const {
    return std::min(most_packets_untracked(cpus) * ethernet_mtu, static_cast<double>(bytes));
}

// A flow's first packets are often unlike the rest: a handshake before the data, or a request
// before the acknowledgements. So some are taken as the smallest there are, or as full-sized.
Estimate bytes_in(const Estimate& unseen_packets, double mean_size) {
    constexpr double smallest_packet = 20;
    const double small = std::min(unseen_packets.lo, 3 + unseen_packets.lo / 2);
    const double large = std::min(unseen_packets.hi, std::sqrt(unseen_packets.hi) / 2);
    return {unseen_packets.est * mean_size,
            unseen_packets.lo * mean_size - small * (mean_size - smallest_packet),
            unseen_packets.hi * mean_size + large * std::max(0.0, ethernet_mtu - mean_size)};
}

}  // namespace tusk
