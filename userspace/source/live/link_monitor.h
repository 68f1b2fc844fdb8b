#pragma once

#include "source/live/link.h"
#include "source/live/netlink.h"

namespace tusk {

// The interfaces of this network namespace.
Links dump_links();

// The same, kept up to date.
class LinkMonitor {
public:
    LinkMonitor();

    const Links& links() const { return links_; }

    // Readable when there is something for `update`.
    int descriptor() const { return notifications_.descriptor(); }
    void update();
    // Asks for everything again. The kernel does not announce an XDP link's coming or going.
    void refresh();

private:
    NetlinkSocket notifications_;  // opened before the first dump, so that no change falls between
    Links links_;
};

}  // namespace tusk
