#pragma once

#include <functional>
#include <span>
#include <unordered_map>
#include "annotate/owners/socket.h"
#include "annotate/tcp/diagnosis.h"
#include "model/window.h"

namespace tusk {

// A flow's local socket.
struct TcpEnd {
    Socket socket;
    bool is_sender = false;
    bool is_open = false;
};

// Says why listed TCP flows are slow, by comparing samples of their sockets from window to window.
class TcpWatch {
public:
    using Sampler = std::function<std::optional<TcpSample>(const Socket&)>;

    explicit TcpWatch(Sampler sampler) : sampler_(std::move(sampler)) {}

    // Samples connections that no window has sampled, so that their next one has a start.
    void prime(std::span<const Socket> listing);
    void note_closing(const Socket& socket, const TcpSample& last);
    // `start` is as in TcpStretch.
    TcpHealth health_of(const Elephant& flow, const TcpEnd& end, Duration start);
    // `end` is when the window ended, on the boot clock.
    void end_window(Duration end);

private:
    using Samples = std::unordered_map<uint64_t, TcpSample>;  // by a hash of namespace and ends

    Sampler sampler_;
    Samples before_;
    Samples after_;
    Samples closed_;
};

}  // namespace tusk
