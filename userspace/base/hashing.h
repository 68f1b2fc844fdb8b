#pragma once

#include <cstdint>

namespace tusk {

// For hash tables in memory: the halves of a 128-bit product, folded. The constants are the
// fractions of the golden ratio and of the root of two.
inline uint64_t mix_words(uint64_t first, uint64_t second) {
    const auto product =
        static_cast<__uint128_t>(first ^ 0x9e3779b97f4a7c15) * (second ^ 0x6a09e667f3bcc909);
    return static_cast<uint64_t>(product >> 64) ^ static_cast<uint64_t>(product);
}

}  // namespace tusk
