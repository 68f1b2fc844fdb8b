// Limits on the size of a packet, in IP bytes.
#pragma once

#include <cstdint>

namespace tusk {

inline constexpr uint32_t smallest_packet = 20;  // a bare IPv4 header
inline constexpr uint32_t ethernet_mtu = 1500;
inline constexpr uint32_t longest_stated_length = 0xffff;  // that an IP header can hold

}  // namespace tusk
