#pragma once

#include <memory>

#include "base/descriptor.h"
#include "source/datapath/kernel_datapath.h"
#include "source/live/attachment.h"
#include "source/live/sender_routes.h"

namespace tusk {

// Counts what leaves, on the tracepoint between a device's queue and its driver. It touches no
// device: watching one is an entry in a map. The kernel removes the hook however tusk ends.
class EgressTracepoint {
public:
    // Loads the program, for this thread's network namespace. Throws SystemError.
    explicit EgressTracepoint(const KernelDatapath& datapath);

    // The result must not outlive this. Throws SystemError.
    std::unique_ptr<Attachment> watch(const Link& link, SourceId source);
    // Keeps up with the ports of bonds.
    void follow(const Links& links);
    bool counts_at_ports(uint32_t index) const {
        return watched_.contains(index) && !routes_.contains(index);
    }

private:
    class Watch;

    void reroute();

    const SharedState& state_;
    size_t most_routes_;
    Descriptor senders_;
    Descriptor program_;
    Descriptor link_;  // from the first `watch` on
    Links links_;
    SourcesByIndex watched_;
    SourcesByIndex routes_;  // what `senders_` holds
};

}  // namespace tusk
