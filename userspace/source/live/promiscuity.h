#pragma once

#include "base/descriptor.h"
#include "source/live/link.h"

namespace tusk {

// Makes interfaces promiscuous by memberships of one idle packet socket. The kernel counts them
// beside everyone else's and ends them with the process. Only construction needs CAP_NET_RAW.
class Promiscuity {
public:
    Promiscuity();

    void add(const Link& link);
    void remove(const Link& link);

private:
    int change(int option, const Link& link);

    Descriptor socket_;
};

}  // namespace tusk
