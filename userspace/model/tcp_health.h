#pragma once

#include <cstdint>
#include <optional>
#include "base/names.h"

namespace tusk {

// What held a TCP transfer back for most of a window.
enum class TcpLimit : uint8_t { unknown, network, receiver, sender_buffer, application };
template <>
inline constexpr std::array enum_names<TcpLimit> = {"", "network", "receiver", "sender_buffer",
                                                    "application"};

// What a flow's local socket says of it. Only a sender knows its retransmits, and only a receiver
// what came out of order.
struct TcpHealth {
    uint64_t rtt_us = 0;
    uint64_t min_rtt_us = 0;
    std::optional<uint64_t> retransmits;
    std::optional<uint64_t> out_of_order;
    TcpLimit limited_by = TcpLimit::unknown;

    bool operator==(const TcpHealth&) const = default;
};

}  // namespace tusk
