#pragma once

#include <compare>
#include <cstdint>

#include "model/address.h"

namespace tusk {

// The packets that a socket takes. What it leaves open is zero: the address of a wildcard, and the
// remote end of one that is not connected. IPv4-mapped addresses are held as IPv4.
struct SocketKey {
    uint8_t proto = 0;
    uint16_t local_port = 0;
    uint16_t remote_port = 0;
    Address local;
    Address remote;

    auto operator<=>(const SocketKey&) const = default;
};

struct Socket {
    SocketKey key;
    uint64_t inode = 0;  // 0 once it is closed, and before it is accepted
    uint32_t uid = 0;
    uint64_t cgroup_id = 0;  // 0 where the kernel does not say
    bool is_ipv6_only = false;
};

}  // namespace tusk
