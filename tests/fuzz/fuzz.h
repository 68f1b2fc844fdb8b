// What every fuzz target defines. Each is linked with entry.cpp into a libFuzzer program.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <span>
#include <string_view>
#include <vector>

#include "tests/support/packets.h"

namespace tusk::testing {

void fuzz_one(std::span<const uint8_t> input);

// Valid inputs to start from.
std::vector<Bytes> fuzz_seeds();

inline std::string_view as_text(std::span<const uint8_t> input) {
    return {reinterpret_cast<const char*>(input.data()), input.size()};
}

inline std::vector<Bytes> seeds_of(std::initializer_list<std::string_view> texts) {
    std::vector<Bytes> seeds;
    for (const std::string_view text : texts) {
        seeds.emplace_back(text.begin(), text.end());
    }
    return seeds;
}

inline void require(bool holds, const char* promise) {
    if (!holds) {
        std::fprintf(stderr, "broken promise: %s\n", promise);
        std::abort();
    }
}

}  // namespace tusk::testing
