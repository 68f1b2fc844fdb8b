#pragma once

#include <cstdint>
#include <set>

namespace tusk {

// The interfaces of the preferred default route: several if it has several paths, none if there
// is no such route. The main table comes before others, IPv4 before IPv6, then the lowest metric.
std::set<uint32_t> default_route_interfaces();

}  // namespace tusk
