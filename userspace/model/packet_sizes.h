// What the estimators assume of a packet that they did not see, in IP bytes.
#pragma once

#include <cstdint>

namespace tusk {

inline constexpr uint32_t smallest_packet = 20;  // a bare IPv4 header
inline constexpr uint32_t ethernet_mtu = 1500;

}  // namespace tusk
