// What `tusk run` would find and do, learned without attaching anything.
#pragma once

#include <string>
#include <vector>

#include "source/live/hook_choice.h"

namespace tusk {

struct Diagnosis {
    struct Capability {
        std::string name;
        bool is_held = false;
        std::string purpose;
    };
    struct Source {
        Direction direction = Direction::none;
        std::string hook;  // "none" if the one that was named cannot work
        std::string reason;
    };
    struct Interface {
        Link link;
        Driver driver;
        std::vector<Source> sources;
    };

    std::string kernel;
    bool has_tcx = false;
    std::vector<Capability> capabilities;
    std::string bpf_obstacle;  // these two are empty if the way is open
    std::string socket_obstacle;
    std::vector<Interface> interfaces;
    std::vector<std::string> warnings;
    std::vector<std::string> problems;  // each would stop `tusk run`
};

// Throws Error for an unknown interface.
Diagnosis diagnose(const WatchOptions& options);

}  // namespace tusk
