#include "base/entropy.h"

#include <random>

namespace tusk {

uint64_t random_uint64() {
    std::random_device entropy;
    return std::uniform_int_distribution<uint64_t>()(entropy);
}

}  // namespace tusk
