#include "tests/support/cpus.h"

#include <thread>

#include "base/error.h"

namespace tusk::testing {

PinnedToCpu::PinnedToCpu(unsigned cpu) {
    ::sched_getaffinity(0, sizeof before_, &before_);
    static const unsigned cpus = std::thread::hardware_concurrency();
    cpu_set_t only{};
    CPU_SET(cpu % cpus, &only);
    if (::sched_setaffinity(0, sizeof only, &only) != 0) {
        throw SystemError("cannot move to CPU " + std::to_string(cpu));
    }
}

PinnedToCpu::~PinnedToCpu() {
    ::sched_setaffinity(0, sizeof before_, &before_);
}

Duration thread_cpu_time() {
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}

}  // namespace tusk::testing
