// Offloaded aggregates for the tests of trajectory sampling.
#pragma once

#include <vector>

#include "tests/support/packets.h"

namespace tusk::testing {

// An offloaded aggregate, and the Ethernet frames that it becomes on the wire.
struct Aggregate {
    Bytes frame;
    uint16_t segment_size = 0;
    std::vector<Bytes> segments;
};

// TCP with and without options, and UDP; over IPv4 with and without DF, and IPv6; with last
// segments both full and tiny.
std::vector<Aggregate> aggregates();

}  // namespace tusk::testing
