#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include "model/flow_key.h"

namespace tusk {

// The packets that a socket takes. What it leaves open is zero: the address of a wildcard, and the
// remote end of one that is not connected. IPv4-mapped addresses are held as IPv4.
struct SocketKey {
    uint8_t proto = 0;
    uint16_t local_port = 0;
    uint16_t remote_port = 0;
    Address local;
    Address remote;

    uint64_t hash() const { return FlowKeyHash()({local, remote, proto, local_port, remote_port}); }
    auto operator<=>(const SocketKey&) const = default;
};

// Ports and addresses are as the kernel holds them, in network order.
SocketKey socket_key(uint8_t proto, bool is_ipv6, const uint32_t* local, uint16_t local_port,
                     const uint32_t* remote, uint16_t remote_port);

using NetworkId = uint32_t;  // of a namespace

// The process that holds a socket. Where that may not be looked into, the command is empty.
struct Holder {
    uint32_t pid = 0;
    uint32_t uid = 0;
    uint64_t cgroup = 0;  // see Workloads
    std::array<char, 16> command{};

    bool operator==(const Holder&) const = default;
};

struct Socket {
    SocketKey key;
    uint64_t id = 0;  // no other open socket has it
    NetworkId network = 0;
    bool is_ipv6_only = false;
    std::optional<Holder> holder;
};

}  // namespace tusk
