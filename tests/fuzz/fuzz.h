// What every fuzz target defines. Each is linked with entry.cpp into a libFuzzer program.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <span>
#include <vector>

#include "tests/support/packets.h"

namespace tusk::testing {

void fuzz_one(std::span<const uint8_t> input);

// Valid inputs to start from.
std::vector<Bytes> fuzz_seeds();

inline void require(bool holds, const char* promise) {
    if (!holds) {
        std::fprintf(stderr, "broken promise: %s\n", promise);
        std::abort();
    }
}

}  // namespace tusk::testing
