#pragma once

#include "source/live/driver.h"
#include "source/live/qdiscs.h"

namespace tusk {

// All about an interface that bears on the choice of its hooks.
struct Device {
    Link link;
    Driver driver;
    std::string ingress_qdisc;   // "clsact", "ingress" or empty
    std::string upper_with_xdp;  // a device stacked right on it that runs an XDP program
};

Device examine_device(const Link& link, const Links& links, const Qdiscs& qdiscs);

}  // namespace tusk
