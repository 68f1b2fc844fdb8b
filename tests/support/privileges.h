#pragma once

#include <functional>

namespace tusk::testing {

// Runs `work` with only CAP_BPF and CAP_NET_ADMIN. The caller keeps its capabilities.
void run_without_perfmon(const std::function<void()>& work);

}  // namespace tusk::testing
