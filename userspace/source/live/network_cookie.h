#pragma once

#include <cstdint>

namespace tusk {

// The number by which BPF knows our network namespace. Throws SystemError.
uint64_t network_cookie();

}  // namespace tusk
