// Flows in words, under any Grouping. Names from outside are not yet printable here: Table, Json
// and CsvRow see to that.
#pragma once

#include <string>

#include "model/window.h"

namespace tusk {

// What the grouping drops is empty.
struct FlowText {
    std::string protocol;     // "tcp"
    std::string source;       // "192.0.2.1:443", "[2001:db8::1]:443", "192.0.2.0/24"
    std::string destination;  // the same, or "*:443"
    std::string remark;       // "vxlan 42", "fragments"

    // "tcp 192.0.2.1:443 > 192.0.2.9:50000", "from 192.0.2.0/24", "udp to *:53 (vxlan 42)"
    std::string line() const;
};

// Host names, where there are any, stand in for the addresses.
FlowText flow_text(const FlowKey& key, const Grouping& grouping, const FlowNames& names = {});

std::string_view direction_text(Direction direction);  // "in", "out" or nothing
std::string place_text(const Place& place);            // "eth0 in"; empty for a capture
std::string owner_text(const Owner& owner);            // "nginx[812] www-data nginx.service"

std::string rtt_text(uint64_t microseconds);  // empty for 0
std::string limit_text(TcpLimit limit);       // "send buffer"
// "limited by the network, rtt 41 ms (2 ms at best), 14 retransmits"
std::string tcp_text(const TcpHealth& tcp);

}  // namespace tusk
