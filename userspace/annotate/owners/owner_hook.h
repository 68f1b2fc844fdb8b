#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>
#include "annotate/owners/socket.h"
#include "annotate/tcp/tcp_sample.h"
#include "base/time.h"

struct ring_buffer;
struct tusk_sockets;

namespace tusk {

// The programs of bpf/sockets.bpf.c, on the root cgroup for as long as this exists.
class OwnerHook {
public:
    struct Listener {
        std::function<void(const Socket&, Duration time)> opened;
        std::function<void(const Socket&, Duration time)> closed;
        std::function<void(uint64_t id, std::string path)> cgroup;
        std::function<void(const Socket&, const TcpSample&)> last_sample;
    };

    // Needs CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN, and none of them afterwards. Throws Error.
    OwnerHook(uint32_t ring_bytes, Listener listener);
    ~OwnerHook();

    // Readable when `drain` is urgent.
    int descriptor() const;
    // Calls the listener. Costs no system call.
    void drain();
    uint64_t lost_events() const;
    void resend_cgroups();
    // Null if the connection has gone.
    std::optional<TcpSample> sample(const Socket& socket);

    // Each socket once for each holder. These two may run beside the others. Throws SystemError.
    std::vector<Socket> list(size_t expected) const;
    // By the id that our namespace gives another.
    std::optional<NetworkId> network_of(int32_t id) const;
    NetworkId own_network() const { return own_network_; }

private:
    void receive(std::span<const std::byte> record) const;

    Listener listener_;
    NetworkId own_network_;
    std::unique_ptr<tusk_sockets, void (*)(tusk_sockets*)> skeleton_;
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
};

}  // namespace tusk
