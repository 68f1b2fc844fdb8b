// The values in a filter, as tcpdump reads them. Each function takes one from the tokens, or fails.
#pragma once

#include <optional>

#include "filter/primitives.h"
#include "filter/tokens.h"

namespace tusk {

struct Service {
    PortRange ports;
    std::optional<uint8_t> proto;  // set for a name that only TCP or only UDP has
};

Service take_port(Tokens& tokens);          // 80, 0x50, http
PortRange take_port_range(Tokens& tokens);  // 6000-6063
uint8_t take_protocol(Tokens& tokens);      // 47, gre, \tcp
Network take_host(Tokens& tokens);          // 192.0.2.1, 2001:db8::1
Network take_network(Tokens& tokens);       // 10.1, 10/8, 10.0.0.0 mask 255.0.0.0, 2001:db8::/32

// 192.0.2.1:443 or [2001:db8::1]:443, as tusk prints them. Takes nothing if neither is next.
std::optional<std::pair<Address, uint16_t>> take_endpoint(Tokens& tokens);

// The number of a protocol that tusk or tcpdump knows by name.
std::optional<uint8_t> protocol_number(std::string_view name);

}  // namespace tusk
