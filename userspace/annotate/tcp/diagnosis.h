#pragma once

#include <optional>
#include "annotate/tcp/tcp_sample.h"
#include "model/tcp_health.h"

namespace tusk {

// One direction of a connection, in one window.
struct TcpStretch {
    bool is_sent = false;   // by the socket that was sampled
    double most_bytes = 0;  // that the flow can have had
    Duration start{};       // of the flow or the window, whichever is later
    std::optional<TcpSample> before;
    TcpSample after;
    bool is_draining = false;  // it has been closed, so no application can hold it back
};

// Without a sample from before, counts are given only where all of them must be this window's.
TcpHealth diagnose_tcp(const TcpStretch& stretch);

}  // namespace tusk
