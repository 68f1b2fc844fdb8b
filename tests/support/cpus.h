#pragma once

#include <sched.h>

#include "base/time.h"

namespace tusk::testing {

// Keeps this thread on one CPU while it lives. On a host with fewer, the numbers wrap.
class PinnedToCpu {
public:
    explicit PinnedToCpu(unsigned cpu);
    ~PinnedToCpu();

private:
    cpu_set_t before_{};
};

Duration thread_cpu_time();

}  // namespace tusk::testing
