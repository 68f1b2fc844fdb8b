#include "annotate/owners/directory.h"

#include <netinet/in.h>

#include <algorithm>
#include <unordered_map>

namespace tusk {
namespace {

constexpr size_t max_gone_sockets = 10'000;

const SocketKey& key_of(const KnownSocket& known) {
    return known.socket.key;
}

template <typename Item, typename Projection>
std::span<const Item> with_key(const std::vector<Item>& sorted, const SocketKey& key,
                               Projection key_in) {
    return {std::ranges::lower_bound(sorted, key, {}, key_in),
            std::ranges::upper_bound(sorted, key, {}, key_in)};
}

bool is_loopback_address(const Address& address) {
    return address.is_ipv6 ? address == Address::from_bytes(in6addr_loopback.s6_addr)
                           : address.bytes[0] == IN_LOOPBACKNET;
}

bool is_group_address(const Address& address) {
    return address.is_ipv6 ? address.bytes[0] == 0xff : address.bytes[0] >= 224;
}

SocketMatches sockets_with(const NetworkNamespace& space, const SocketKey& key, bool for_ipv4,
                           Duration since) {
    SocketMatches matches;
    for (const KnownSocket& known : with_key(space.sockets, key, key_of)) {
        if (known.missed_at > since && !(for_ipv4 && known.socket.is_ipv6_only)) {
            matches.push_back(&known);
        }
    }
    return matches;
}

// In the kernel's order: connected, bound to the address, wildcard, dual-stack wildcard.
SocketMatches sockets_at(const NetworkNamespace& space, const SocketKey& end, Duration since) {
    const auto bound_to = [&](const Address& local) {
        return SocketKey{.proto = end.proto, .local_port = end.local_port, .local = local};
    };
    const Address wildcard{.is_ipv6 = end.local.is_ipv6, .length = end.local.length};
    const Address dual_stack{.is_ipv6 = true, .length = 128};
    for (const SocketKey& key :
         {end, bound_to(end.local), bound_to(wildcard), bound_to(dual_stack)}) {
        if (SocketMatches found = sockets_with(space, key, !end.local.is_ipv6, since);
            !found.empty()) {
            return found;
        }
    }
    return {};
}

// Null unless exactly one neighbour on the given side of the interface has the address.
const NetworkNamespace* sole_neighbour(const SocketDirectory& directory, const Address& address,
                                       const std::string& interface, bool is_behind) {
    const NetworkNamespace* found = nullptr;
    for (const auto& [id, space] : directory.neighbours) {
        if (space.doors.contains(interface) == is_behind && space.addresses.contains(address)) {
            if (found != nullptr) {
                return nullptr;
            }
            found = &space;
        }
    }
    return found;
}

template <typename Field>
void keep_if_equal(Field& field, const Field& other) {
    field = field == other ? field : Field();
}

}  // namespace

void NetworkNamespace::update(std::vector<Socket> open, Duration now, Duration forget_before) {
    std::unordered_map<uint64_t, std::shared_ptr<const Owner>> owners;
    for (const KnownSocket& known : sockets) {
        owners[known.socket.inode] = known.owner;
    }
    std::vector<KnownSocket> next;
    for (const Socket& socket : open) {
        if (socket.inode != 0) {
            next.push_back({socket, owners[socket.inode]});
        }
    }
    std::ranges::sort(open, {}, &Socket::key);
    const size_t limit = next.size() + max_gone_sockets;
    for (KnownSocket& known : sockets) {
        const auto same = with_key(open, key_of(known), &Socket::key);
        const auto has_inode = [&](uint64_t inode) {
            return std::ranges::find(same, inode, &Socket::inode) != same.end();
        };
        // A connection that its process has closed goes on sending, without an inode.
        known.missed_at = has_inode(0) ? known.missed_at : std::min(known.missed_at, now);
        if (!has_inode(known.socket.inode) && known.missed_at >= forget_before &&
            next.size() < limit) {
            next.push_back(std::move(known));
        }
    }
    std::ranges::sort(next, {}, key_of);
    sockets = std::move(next);
}

SocketMatches SocketDirectory::find(const Place& place, const FlowKey& key, Duration since) const {
    const SocketKey sender{key.proto, key.sport, key.dport, key.src, key.dst};
    const SocketKey receiver{key.proto, key.dport, key.sport, key.dst, key.src};
    const bool is_inbound = place.direction == Direction::ingress;
    const SocketKey& near = is_inbound ? receiver : sender;
    const SocketKey& far = is_inbound ? sender : receiver;

    const auto is_own = [this](const Address& address) {
        return own.addresses.contains(address) || is_loopback_address(address);
    };
    const bool is_ours = is_own(near.local) || (is_inbound && is_group_address(near.local));
    const std::pair<const NetworkNamespace*, const SocketKey*> candidates[] = {
        {is_ours ? &own : nullptr, &near},
        // What we send is our own doing, also where its socket is unknown.
        {is_ours && !is_inbound ? nullptr : sole_neighbour(*this, far.local, place.interface, true),
         &far},
        {is_own(near.local) && is_own(far.local) ? &own : nullptr, &far},  // over loopback
        {is_ours ? nullptr : sole_neighbour(*this, near.local, place.interface, false), &near},
    };
    for (const auto& [space, end] : candidates) {
        if (SocketMatches found =
                space != nullptr ? sockets_at(*space, *end, since) : SocketMatches();
            !found.empty()) {
            return found;
        }
    }
    return {};
}

Owner common_owner(const SocketMatches& matches) {
    const auto owner_of = [](const KnownSocket* known) {
        return known->owner ? *known->owner : Owner();
    };
    Owner common = matches.empty() ? Owner() : owner_of(matches.front());
    for (const KnownSocket* known : matches) {
        const Owner other = owner_of(known);
        keep_if_equal(common.process, other.process);
        keep_if_equal(common.pid, other.pid);
        keep_if_equal(common.user, other.user);
        keep_if_equal(common.cgroup, other.cgroup);
        keep_if_equal(common.container, other.container);
    }
    return common;
}

}  // namespace tusk
