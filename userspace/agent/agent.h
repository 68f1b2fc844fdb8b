#pragma once

#include <memory>
#include <string>

#include "agent/setup.h"
#include "source/live/watch_options.h"

namespace tusk {

struct LiveOptions {
    WatchOptions watch;
    Duration duration{};  // 0: until told to stop
};

// The live pipeline: interfaces in, windows out to the Setup's sinks.
class Agent {
public:
    // Attaches, blocks the signals that stop tusk and drops capabilities. The last two hold only
    // for threads that start later, so the process must have no other thread yet.
    Agent(Setup setup, const LiveOptions& options);
    ~Agent();

    // "eth0 (ingress tc, egress tracepoint), lo (ingress tc)". Not while `run` is running.
    std::string summary() const;

    // Reports windows until a signal, the duration's end or `request_stop`. Then it detaches and
    // reports the last one.
    void run();
    // Safe from any thread.
    void request_stop();

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace tusk
