// Network interfaces as plain values.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace tusk {

// What a device's packets start with.
enum class Framing : uint8_t { ethernet, network };

// What rtnetlink says of an interface.
struct Link {
    uint32_t index = 0;
    std::string name;
    std::string kind;  // "veth", "bridge", "wireguard"; empty for hardware and loopback
    Framing framing = Framing::ethernet;
    bool is_loopback = false;
    bool is_up = false;  // and has a carrier
    uint32_t mtu = 0;
    uint32_t master = 0;  // the bridge or bond that it is a port of
    uint32_t lower = 0;   // the device that a VLAN, macvlan or tunnel rides on
    bool runs_xdp = false;

    bool operator==(const Link&) const = default;
};

using Links = std::map<uint32_t, Link>;  // by index

const Link* find_link(const Links& links, std::string_view name);

// The indexes of the other devices that carry this one's packets, directly or through others.
std::set<uint32_t> devices_beneath(const Links& links, const Link& top);

// One for each pair of `watched` links that can carry the same packet, as a bridge and its port do.
std::vector<std::string> stacking_warnings(const Links& links, const std::vector<Link>& watched);

}  // namespace tusk
