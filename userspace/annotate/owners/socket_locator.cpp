#include "annotate/owners/socket_locator.h"

#include <netinet/in.h>

namespace tusk {
namespace {

bool is_loopback_address(const Address& address) {
    return address.is_ipv6 ? address == Address::from_bytes(in6addr_loopback.s6_addr)
                           : address.bytes[0] == IN_LOOPBACKNET;
}

bool is_group_address(const Address& address) {
    return address.is_ipv6 ? address.bytes[0] == 0xff : address.bytes[0] >= 224;
}

}  // namespace

void SocketLocator::set_topology(HostTopology topology) {
    topology_ = std::move(topology);
    by_address_.clear();
    for (const auto& [id, neighbour] : topology_.neighbours) {
        for (const Address& address : neighbour.addresses) {
            by_address_.emplace(address, id);
        }
    }
}

bool SocketLocator::is_own(const Address& address) const {
    return topology_.own_addresses.contains(address) || is_loopback_address(address);
}

// Nothing if two living neighbours have the address. A new container often takes an ended one's.
SocketMatches SocketLocator::in_neighbour(const Search& search, const SocketKey& end,
                                          Side side) const {
    SocketMatches all{.is_far_end = side == Side::behind};
    int living = 0;
    for (auto [entry, last] = by_address_.equal_range(end.local); entry != last; ++entry) {
        const Neighbour& neighbour = topology_.neighbours.at(entry->second);
        if (side != Side::any &&
            neighbour.downlinks.contains(search.interface) != (side == Side::behind)) {
            continue;
        }
        living += neighbour.seen == topology_.made ? 1 : 0;
        const SocketMatches found = search.sockets.find(entry->second, end, search.when);
        all.holders.insert(all.holders.end(), found.holders.begin(), found.holders.end());
        all.open_ids.insert(all.open_ids.end(), found.open_ids.begin(), found.open_ids.end());
        all.connection = found.connection ? found.connection : all.connection;
        all.is_connection = all.is_connection || found.is_connection;
    }
    return living > 1 && !all.is_connection ? SocketMatches() : all;
}

SocketMatches SocketLocator::translated(const Search& search, const SocketKey& inner) const {
    return is_own(inner.local) ? search.sockets.find(topology_.own, inner, search.when)
                               : in_neighbour(search, inner, Side::any);
}

// A port that is open here proves nothing while NAT may lend the same one to a container.
std::optional<SocketMatches> SocketLocator::at_own_address(const Search& search,
                                                           const SocketKey& near) const {
    SocketMatches own = search.sockets.find(topology_.own, near, search.when);
    if (topology_.tracks_connections && !own.is_connection && (own.empty() || topology_.forwards)) {
        const Conntrack::Answer answer = search.translate(near);
        if (answer.kind == Conntrack::Answer::Kind::unknown) {
            return SocketMatches();
        }
        if (answer.kind == Conntrack::Answer::Kind::found && answer.inner != near) {
            return translated(search, answer.inner);
        }
    }
    return own.empty() ? std::nullopt : std::optional(std::move(own));
}

SocketMatches SocketLocator::find(SocketRegistry& sockets, const Place& place, const FlowKey& key,
                                  const TimeSpan& when, const Translate& translate) const {
    const Search search{sockets, place.interface, when, translate};
    const SocketKey sender{key.proto, key.sport, key.dport, key.src, key.dst};
    const SocketKey receiver{key.proto, key.dport, key.sport, key.dst, key.src};
    const bool is_inbound = place.direction == Direction::ingress;
    const SocketKey& near = is_inbound ? receiver : sender;
    const SocketKey& far = is_inbound ? sender : receiver;

    const bool is_ours = is_own(near.local) || (is_inbound && is_group_address(near.local));
    const bool leads_to_far = !topology_.uplinks.contains(place.interface);
    if (is_ours) {
        if (std::optional<SocketMatches> found = at_own_address(search, near)) {
            return std::move(*found);
        }
        if (is_own(far.local)) {
            return sockets.find(topology_.own, far, when);  // over loopback
        }
        // What we send is our own doing, also where its socket is unknown.
        return is_inbound && leads_to_far ? in_neighbour(search, far, Side::behind)
                                          : SocketMatches();
    }
    SocketMatches found = leads_to_far ? in_neighbour(search, far, Side::behind) : SocketMatches();
    if (found.empty()) {
        found = in_neighbour(search, near, Side::elsewhere);
    }
    if (found.empty() && topology_.tracks_connections && !topology_.neighbours.empty()) {
        const Conntrack::Answer answer = translate(near);
        if (answer.kind == Conntrack::Answer::Kind::found && answer.inner != near) {
            return translated(search, answer.inner);
        }
    }
    return found;
}

}  // namespace tusk
