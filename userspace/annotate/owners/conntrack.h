#pragma once

#include <optional>
#include <unordered_map>
#include "annotate/owners/cpu_allowance.h"
#include "annotate/owners/socket.h"
#include "meter/flow_observer.h"
#include "source/live/netlink.h"

namespace tusk {

// Undoes NAT by asking the kernel's connection tracker about single flows. Its events would cost
// every new connection of the host, a flood's too.
class Conntrack {
public:
    struct Answer {
        enum class Kind : uint8_t {
            unknown,  // it was not asked, or the connection may have expired since
            untracked,
            found,
        };
        Kind kind = Kind::unknown;
        SocketKey inner;  // the end as the socket behind it has it
    };

    // Whether this namespace tracks any connection. Asking one that does not would load modules.
    static bool is_in_use();

    explicit Conntrack(Duration memory) : memory_(memory) {}
    // `end` is a flow as it is on the wire, seen from this host's side. Questions get 2% of a core,
    // and those about small flows stop first. Needs CAP_NET_ADMIN.
    Answer translate(const SocketKey& end, const TimeSpan& when, bool is_large);

private:
    struct Remembered {
        Answer answer;
        Duration asked{};
    };

    Answer ask(const SocketKey& end);

    Duration memory_;
    Duration next_turn_{};
    std::optional<NetlinkSocket> netlink_;
    CpuAllowance allowance_{0.02, std::chrono::milliseconds(400)};
    std::unordered_map<uint64_t, Remembered> recent_;  // by the end's hash
    std::unordered_map<uint64_t, Remembered> earlier_;
};

}  // namespace tusk
