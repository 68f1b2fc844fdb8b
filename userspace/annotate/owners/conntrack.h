#pragma once

#include <deque>
#include <optional>
#include "annotate/owners/cpu_allowance.h"
#include "annotate/owners/socket.h"
#include "base/hash_index.h"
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

    explicit Conntrack(Duration retention) : retention_(retention) {}
    // `end` is a flow as it is on the wire, seen from this host's side. Questions get 4% of a core,
    // and those about small flows stop first. Needs CAP_NET_ADMIN.
    Answer translate(const SocketKey& end, const TimeSpan& when, bool is_large);

private:
    struct Remembered {
        uint64_t hash = 0;  // of the end
        Duration asked{};
        Answer answer;
    };

    Answer ask(const SocketKey& end);

    Duration retention_;
    std::optional<NetlinkSocket> netlink_;
    CpuAllowance allowance_{0.04, std::chrono::milliseconds(800)};
    std::deque<Remembered> answers_;  // the oldest first
    uint32_t forgotten_ = 0;          // the position of the first
    HashIndex index_;
};

}  // namespace tusk
