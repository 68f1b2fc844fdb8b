#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/names.h"

namespace tusk {

// What --hook takes.
enum class WantedHook : uint8_t { automatic, xdp, xdp_generic, tc, socket };
template <>
inline constexpr std::array enum_names<WantedHook> = {"auto", "xdp", "xdp-generic", "tc", "socket"};

// What a source is counted on.
enum class Hook : uint8_t { xdp, xdp_generic, tc, tracepoint, socket };
template <>
inline constexpr std::array enum_names<Hook> = {"xdp", "xdp-generic", "tc", "tracepoint", "socket"};

enum class Directions : uint8_t { ingress, egress, both };
template <>
inline constexpr std::array enum_names<Directions> = {"ingress", "egress", "both"};

// Which interfaces to watch, and how.
struct WatchOptions {
    std::vector<std::string> interfaces;  // names and globs; none: that of the default route
    WantedHook hook = WantedHook::automatic;
    Directions directions = Directions::both;
    bool promiscuous = false;
    unsigned max_interfaces = 32;  // that globs may match at one time
};

}  // namespace tusk
