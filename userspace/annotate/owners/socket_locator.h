#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include "annotate/owners/conntrack.h"
#include "annotate/owners/socket_registry.h"

namespace tusk {

struct Neighbour {
    std::set<std::string> downlinks;  // our interfaces that lead straight to it: a veth, its bridge
    std::set<Address> addresses;
    Duration seen{};  // on the boot clock
};

// Which namespace has which address, as a plain value.
struct HostTopology {
    NetworkId own = 0;
    std::set<Address> own_addresses;
    std::map<NetworkId, Neighbour> neighbours;  // those that have gone stay for a while
    std::set<std::string> uplinks;              // what lies behind these is not on this host
    Duration made{};
    bool tracks_connections = false;
    bool forwards = false;
};

// Finds the sockets of a flow, which may be in another namespace and behind NAT.
class SocketLocator {
public:
    using Translate = std::function<Conntrack::Answer(const SocketKey&)>;

    void set_topology(HostTopology topology);
    const HostTopology& topology() const { return topology_; }
    bool is_own(const Address& address) const;

    // The flow's end in our own namespace comes first, then that behind the interface, then one
    // that we route for.
    SocketMatches find(SocketRegistry& sockets, const Place& place, const FlowKey& key,
                       const TimeSpan& when, const Translate& translate) const;

private:
    struct Search {
        SocketRegistry& sockets;
        const std::string& interface;
        const TimeSpan& when;
        const Translate& translate;
    };
    enum class Side : uint8_t { behind, elsewhere, any };

    SocketMatches in_neighbour(const Search& search, const SocketKey& end, Side side) const;
    SocketMatches translated(const Search& search, const SocketKey& inner) const;
    // Null if nothing on this host is the flow's end, so that the search may go on.
    std::optional<SocketMatches> at_own_address(const Search& search, const SocketKey& near) const;

    HostTopology topology_;
    std::multimap<Address, NetworkId> by_address_;
};

}  // namespace tusk
