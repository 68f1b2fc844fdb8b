// Which hook watches what. Pure functions of what the kernel has told: nothing here tries a hook.
#pragma once

#include <string>
#include <vector>

#include "model/flow_key.h"
#include "source/live/driver.h"
#include "source/live/watch_options.h"

namespace tusk {

// Where the datapath runs. One process has one datapath, so this holds for all its interfaces.
enum class Engine : uint8_t { kernel, socket };

struct HookChoice {
    Hook hook = Hook::tc;  // never `automatic`
    std::string reason;
    bool may_fall_back = false;  // to tc, if the kernel refuses
};

// Loopback shows every packet leaving and arriving, so "both" takes only its arrivals.
std::vector<Direction> directions_for(const Link& link, Directions wanted);

// Throws Error if the options name a hook that cannot work on this link.
HookChoice choose_hook(const Link& link, const Driver& driver, Direction direction,
                       const WatchOptions& options, Engine engine);

}  // namespace tusk
