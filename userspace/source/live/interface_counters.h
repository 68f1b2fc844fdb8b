#pragma once

#include <cstdint>
#include <optional>

namespace tusk {

// What SNMP's interface table holds, as far as Linux knows it.
struct InterfaceCounters {
    struct Side {
        uint64_t bytes = 0;
        uint64_t unicast_packets = 0;
        std::optional<uint64_t> multicast_packets;
        std::optional<uint64_t> discards;
        std::optional<uint64_t> errors;
    };
    enum class Type : uint8_t { other = 1, ethernet = 6, loopback = 24 };  // IANAifType

    Type type = Type::other;
    uint64_t bits_per_second = 0;
    bool is_enabled = true;
    bool is_running = true;
    bool is_promiscuous = false;
    Side in;
    Side out;
};

// The kernel's own counters, or nothing if the interface has gone.
std::optional<InterfaceCounters> read_interface_counters(uint32_t ifindex);

}  // namespace tusk
