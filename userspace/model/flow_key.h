#pragma once

#include <compare>
#include <cstdint>
#include <string>

#include "base/names.h"
#include "model/address.h"

namespace tusk {

enum class Direction : uint8_t { none, ingress, egress };
template <>
inline constexpr std::array enum_names<Direction> = {"", "ingress", "egress"};

// Where packets were seen. Empty for a capture.
struct Place {
    std::string interface;
    Direction direction = Direction::none;

    auto operator<=>(const Place&) const = default;
};

enum class Tunnel : uint8_t { none, vxlan, geneve, gre, erspan, ipip, gtpu, tzsp };
template <>
inline constexpr std::array enum_names<Tunnel> = {"",       "vxlan", "geneve", "gre",
                                                  "erspan", "ipip",  "gtpu",   "tzsp"};

// A one-way 5-tuple, or what a Grouping leaves of one: the other fields are zero.
struct FlowKey {
    Address src;
    Address dst;
    uint8_t proto = 0;
    uint16_t sport = 0;
    uint16_t dport = 0;
    bool fragment = false;  // fragments after the first, which carry no ports
    Tunnel tunnel = Tunnel::none;
    uint32_t tunnel_id = 0;  // VNI, GRE key, ERSPAN session or TEID

    bool has_ports() const;
    auto operator<=>(const FlowKey&) const = default;
};

struct FlowKeyHash {
    size_t operator()(const FlowKey& key) const;
};

// "tcp", "icmp6", or the number.
std::string protocol_name(uint8_t proto);

}  // namespace tusk
