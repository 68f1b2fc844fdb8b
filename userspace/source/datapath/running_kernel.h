#pragma once

#include <string>
#include <utility>

namespace tusk {

using KernelVersion = std::pair<int, int>;

struct RunningKernel {
    std::string release;  // "6.1.0-18-amd64"
    KernelVersion version;
    bool is_realtime = false;
};

RunningKernel running_kernel();

}  // namespace tusk
