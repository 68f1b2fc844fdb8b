#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

#include "base/descriptor.h"

namespace tusk {

// Waits out running BPF programs. Updating a map of maps does that, also on the nohz_full hosts
// where membarrier(2) will not. It takes milliseconds, so a thread does it, started on first use.
class GracePeriods {
public:
    GracePeriods();
    ~GracePeriods();

    uint64_t begin();
    bool is_over(uint64_t ticket);
    void await();

private:
    void serve();

    Descriptor inner_map_;
    Descriptor outer_map_;
    std::mutex mutex_;
    std::condition_variable changed_;
    uint64_t asked_ = 0;
    uint64_t served_ = 0;
    int failure_ = 0;  // an errno
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace tusk
