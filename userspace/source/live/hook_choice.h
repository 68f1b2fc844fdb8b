// Which hook watches what. Pure functions of what the kernel has told: nothing here tries a hook.
#pragma once

#include <string>
#include <vector>

#include "model/flow_key.h"
#include "source/datapath/running_kernel.h"
#include "source/live/device.h"
#include "source/live/watch_options.h"

namespace tusk {

// Where the datapath runs. One process has one datapath, so this holds for all its interfaces.
enum class Engine : uint8_t { kernel, socket };

// What this process can use on this host.
struct Means {
    Engine engine = Engine::kernel;
    KernelVersion kernel;
    bool has_tcx = false;
    std::string tracepoint_obstacle;  // empty if the way is open
};

struct HookChoice {
    Hook hook = Hook::tc;
    std::string reason;
    std::string cost;            // what the hook will do to the device; empty if nothing
    bool interrupts = false;     // traffic, each time that it comes or goes
    bool may_fall_back = false;  // to tc, if the kernel refuses
};

// Loopback shows every packet leaving and arriving, so "both" takes only its arrivals.
std::vector<Direction> directions_for(const Link& link, Directions wanted);

// Throws Error if the options name a hook that cannot work on this device.
HookChoice choose_hook(const Device& device, Direction direction, WantedHook wanted,
                       const Means& means);

// tc, for this reason. Throws Error if it cannot work on this device.
HookChoice choose_tc(const Device& device, Direction direction, const Means& means,
                     std::string reason);

}  // namespace tusk
