// What `tusk run` would find and do. It loads the same programs, and attaches none.
#pragma once

#include <string>
#include <vector>

#include "model/meter_config.h"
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
        std::string cost;  // what the hook will do to the device; empty if nothing
    };
    struct Interface {
        Link link;
        Driver driver;
        std::vector<Source> sources;
    };

    std::string kernel;
    bool has_tcx = false;
    unsigned possible_cpus = 0;
    std::vector<Capability> capabilities;
    std::string bpf_obstacle;  // these two are empty if the way is open
    std::string socket_obstacle;
    uint64_t memory = 0;
    uint64_t table_capacity = 0;  // in slots; 0 if there can be no datapath
    std::vector<Interface> interfaces;
    std::vector<std::string> warnings;
    std::vector<std::string> problems;  // each would stop `tusk run`
};

// Throws Error for an unknown interface.
Diagnosis diagnose(const WatchOptions& options, const MeterConfig& config);

}  // namespace tusk
