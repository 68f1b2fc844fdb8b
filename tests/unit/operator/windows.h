#pragma once

#include <netinet/in.h>

#include <string_view>

#include "model/window.h"

namespace tusk::testing {

inline const Place inbound{"eth0", Direction::ingress};
inline const Place outbound{"eth0", Direction::egress};

inline Address address(std::string_view text) {
    return Address::parse(text).value_or(Address());
}

inline FlowKey udp_flow(std::string_view src, uint16_t sport, std::string_view dst,
                        uint16_t dport) {
    return {address(src), address(dst), IPPROTO_UDP, sport, dport};
}

// The window of one second that starts at `second`, with one source and no traffic.
inline Window empty_window(int second) {
    const WallTime start{std::chrono::seconds(second)};
    return {.start = start,
            .end = start + std::chrono::seconds(1),
            .elephant_packets = 20,
            .sources = {{.source = {.place = inbound}}}};
}

// An exactly counted flow of 1000-byte packets.
inline void add_flow(Window& window, const FlowKey& key, uint64_t packets) {
    const auto count = static_cast<double>(packets);
    window.sources[0].packets += packets;
    window.sources[0].bytes += 1000 * packets;
    window.elephants.push_back(
        {inbound, key, Estimate::exactly(count), Estimate::exactly(1000 * count)});
    window.deltas.push_back({key, 0, packets, 1000 * packets, count, 1000 * count});
}

}  // namespace tusk::testing
