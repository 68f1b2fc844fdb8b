// Who holds which socket, in our namespace and in those behind its interfaces, as a plain value.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "annotate/owners/socket.h"
#include "model/window.h"

namespace tusk {

struct KnownSocket {
    static constexpr Duration still_open = Duration::max();

    Socket socket;
    std::shared_ptr<const Owner> owner;  // null until it has been looked for
    Duration missed_at = still_open;     // on the boot clock, when it was first found gone
};

struct NetworkNamespace {
    std::set<std::string> doors;  // our interfaces that lead straight to it: a veth, its bridge
    std::set<Address> addresses;
    std::vector<KnownSocket> sockets;  // by key

    // Takes in the sockets that are open `now`, and keeps those that have gone until they were
    // missed before `forget_before`.
    void update(std::vector<Socket> open, Duration now, Duration forget_before);
};

// The sockets that may have sent or received a flow: several if they share or reuse a port.
using SocketMatches = std::vector<const KnownSocket*>;

struct SocketDirectory {
    NetworkNamespace own;
    std::map<int32_t, NetworkNamespace> neighbours;  // by the id that our namespace gives them

    // Among the sockets that may have been open at some time after `since`. The flow's end in our
    // own namespace comes first, then that behind the interface, then one that we route for.
    SocketMatches find(const Place& place, const FlowKey& key, Duration since) const;
};

// What the sockets' owners have in common.
Owner common_owner(const SocketMatches& matches);

}  // namespace tusk
