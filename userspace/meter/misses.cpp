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

// A flow's first packets are often unlike the rest, so the first few may each be full-sized.
double Misses::most_bytes(double unseen_packets, double mean_size) const {
    const double unlike = std::min(unseen_packets, 4 * std::sqrt(unseen_packets));
    return std::min(unseen_packets * mean_size + unlike * std::max(0.0, ethernet_mtu - mean_size),
                    static_cast<double>(bytes));
}

}  // namespace tusk
