#include "meter/misses.h"

#include <algorithm>
#include <cmath>

#include "model/packet_sizes.h"
#include "stats/coin_tally.h"

namespace tusk {

Misses& Misses::operator+=(const Misses& more) {
    packets += more.packets;
    bytes += more.bytes;
    no_room += more.no_room;
    shifts += more.shifts;
    largest_evicted = std::max(largest_evicted, more.largest_evicted);
    evicted_again += more.evicted_again;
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
    return std::min(bound + static_cast<double>(largest_evicted + evicted_again + no_room),
                    static_cast<double>(packets));
}

double Misses::most_packets_untracked(unsigned cpus) const {
    return most_packets(static_cast<double>(narrowest.bloom_threshold) * cpus);
}

double Misses::most_bytes_untracked(unsigned cpus) const {
    return std::min(most_packets_untracked(cpus) * ethernet_mtu, static_cast<double>(bytes));
}

// A flow's first packets are often unlike the rest: a request before the acknowledgements, or a
// handshake before the data. So some are taken as full-sized, the more the fewer are known.
Estimate bytes_in(const Estimate& unseen_packets, double known_packets, double known_bytes) {
    const double mean_size = known_bytes / known_packets;
    const double most = unseen_packets.hi;
    const double large = std::min(most, std::sqrt(most) + most * 2 / (2 + known_packets));
    return {unseen_packets.est * mean_size, unseen_packets.lo * smallest_packet,
            most * mean_size + large * std::max(0.0, ethernet_mtu - mean_size)};
}

}  // namespace tusk
