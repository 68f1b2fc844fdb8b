#pragma once

#include "agent/agent.h"
#include "cli/flags.h"

namespace tusk {

// The flags of the commands that look at interfaces.
class LiveFlags {
public:
    void declare(Flags& flags);
    // Only those that say which interfaces, and how to watch them.
    void declare_selection(Flags& flags);

    const LiveOptions& options() const { return options_; }
    // Names with commas between them.
    void add_interfaces(std::string_view list);

private:
    LiveOptions options_;
};

}  // namespace tusk
