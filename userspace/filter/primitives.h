// What each of the filter's primitives tests.
#pragma once

#include <cstdint>

#include "filter/condition.h"
#include "model/address.h"

namespace tusk {

enum class Side : uint8_t { src, dst, either, both };

struct PortRange {
    uint16_t low = 0;
    uint16_t high = 0;
};

// The addresses that equal `address` in the bits of `mask`, which need not be a prefix.
struct Network {
    Address address;
    Address mask;

    static Network of_prefix(const Address& prefix);
};

Condition protocol_is(uint8_t proto);
Condition port_within(Side side, PortRange range);
Condition address_within(Side side, const Network& network);
Condition endpoint_is(Side side, const Address& address, uint16_t port);

}  // namespace tusk
