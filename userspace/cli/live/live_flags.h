#pragma once

#include "base/time.h"
#include "cli/flags.h"
#include "source/live/watch_options.h"

namespace tusk {

struct LiveOptions {
    WatchOptions watch;
    Duration duration{};  // 0: until told to stop
};

// The flags of the commands that look at interfaces.
class LiveFlags {
public:
    void declare(Flags& flags);
    // Only those that say which interfaces, and how to watch them.
    void declare_selection(Flags& flags);

    const LiveOptions& options() const { return options_; }

private:
    void add_interfaces(std::string_view list);

    LiveOptions options_;
};

}  // namespace tusk
