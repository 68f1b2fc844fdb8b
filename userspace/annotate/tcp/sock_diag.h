#pragma once

#include <optional>
#include "annotate/owners/socket.h"
#include "annotate/tcp/tcp_sample.h"
#include "source/live/netlink.h"

namespace tusk {

// Samples connections of our own namespace as `ss -ti` does. It needs no privilege.
class SockDiag {
public:
    // Null if the connection has gone, or the kernel has no tcp_diag.
    std::optional<TcpSample> sample(const SocketKey& end);

private:
    std::optional<NetlinkSocket> netlink_;
};

}  // namespace tusk
