#include "source/datapath/running_kernel.h"

#include <sys/utsname.h>

#include <cstdio>
#include <cstring>

namespace tusk {

RunningKernel running_kernel() {
    utsname system{};
    ::uname(&system);
    RunningKernel kernel{.release = system.release,
                         .is_realtime = std::strstr(system.version, "PREEMPT_RT") != nullptr};
    std::sscanf(system.release, "%d.%d", &kernel.version.first, &kernel.version.second);
    return kernel;
}

}  // namespace tusk
