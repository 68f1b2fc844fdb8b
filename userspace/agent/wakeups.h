#pragma once

#include <vector>

#include "base/descriptor.h"
#include "base/time.h"

namespace tusk {

// What the agent's loop sleeps on.
class Wakeups {
public:
    struct Causes {
        bool stop = false;
        bool links = false;
    };

    // Blocks the signals that stop tusk, here and in threads that start later. They stay blocked:
    // timeout(1) and others signal twice, and the second must not cost the last window.
    Wakeups();

    // Sleeps until `deadline` on the boot clock at the latest.
    Causes wait(Duration deadline, int links, const std::vector<int>& rings);

    // Safe from any thread.
    void request_stop() const;

private:
    Descriptor signals_;
    Descriptor stop_request_;
    Descriptor timer_;  // poll's own timeout would stand still during a suspend
};

}  // namespace tusk
