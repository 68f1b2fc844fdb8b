#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/names.h"

namespace tusk {

enum class Hook : uint8_t { automatic, xdp, xdp_generic, tc, socket };
template <>
inline constexpr std::array enum_names<Hook> = {"auto", "xdp", "xdp-generic", "tc", "socket"};

enum class Directions : uint8_t { ingress, egress, both };
template <>
inline constexpr std::array enum_names<Directions> = {"ingress", "egress", "both"};

// Which interfaces to watch, and how.
struct WatchOptions {
    std::vector<std::string> interfaces;  // names and globs; none: that of the default route
    Hook hook = Hook::automatic;
    Directions directions = Directions::both;
    bool promiscuous = false;
    unsigned max_interfaces = 32;  // that globs may match at one time
    bool is_brief = false;         // a quick look, which is not worth the link reset of XDP
};

}  // namespace tusk
