// Packets for the tests of trajectory sampling.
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

// Random bytes of every length up to past the hashed ones, as several protocols, under bare IP
// headers and others, with and without a tag. The frames are padded.
std::vector<Bytes> random_frames();

}  // namespace tusk::testing
