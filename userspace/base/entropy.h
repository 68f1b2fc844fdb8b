#pragma once

#include <cstdint>

namespace tusk {

// From the system's entropy: no seed repeats it.
uint64_t random_uint64();

}  // namespace tusk
