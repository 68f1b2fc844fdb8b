#pragma once

#include <string_view>
#include <vector>

#include "bpf/filter_program.h"

namespace tusk {

inline constexpr size_t max_filter_length = 8192;   // characters
inline constexpr unsigned max_filter_nesting = 32;  // brackets inside brackets

// Compiles tcpdump's syntax over the 5-tuple. A blank expression gives an empty program, which
// accepts everything. Throws UsageError that points at the mistake.
std::vector<tusk_filter_test> compile_filter(std::string_view expression);

}  // namespace tusk
