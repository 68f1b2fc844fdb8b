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

std::string place_text(const Place& place);  // "eth0 in"; empty for a capture
std::string owner_text(const Owner& owner);  // "nginx[812] www-data nginx.service"

}  // namespace tusk
