#pragma once

#include "source/live/link.h"
#include "source/live/qdiscs.h"

namespace tusk {

// Packets that were sent to a device but never left the host.
struct EgressDrops {
    uint64_t in_queue = 0;      // its own, or that of an ifb that it sends packets through
    uint64_t beneath = 0;       // in the queues of the devices that it is stacked on
    uint64_t in_driver = 0;     // its own, or those of the lowest devices beneath it
    bool were_retried = false;  // a driver handed packets back, to be given them again
};

// Follows the kernel's counters for one device.
class DropCounter {
public:
    // What was dropped since the last call. Throws SystemError.
    EgressDrops take(const Link& link, const Links& links, const Qdiscs& qdiscs);

private:
    uint64_t take_driver_drops(const std::set<uint32_t>& devices);

    // As they were, by the device's index.
    std::map<uint32_t, Qdisc> queues_;
    std::map<uint32_t, uint64_t> driver_drops_;
};

// What a queue dropped between two looks at it.
uint64_t drops_between(const Qdisc& before, const Qdisc& now);

}  // namespace tusk
