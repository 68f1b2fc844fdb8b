#include "annotate/owners/socket_registry.h"

#include <netinet/in.h>
#include <algorithm>
#include <utility>
#include "base/hashing.h"

namespace tusk {
namespace {

// About 160 and 120 bytes each.
constexpr size_t most_open = 1 << 20;
constexpr size_t most_closed = 1 << 18;

uint64_t hash_of_end(const Address& address, uint16_t port) {
    return FlowKeyHash()({.src = address, .sport = port}) | 1;
}

uint64_t place_of_connection(NetworkId network, const SocketKey& key) {
    return mix_words(key.hash(), network);
}

uint64_t place_of_port(NetworkId network, const SocketKey& key) {
    return mix_words(uint64_t{key.proto} << 16 | key.local_port, network);
}

// A socket without a port lies under its id.
uint64_t place_of(const Socket& socket) {
    const SocketKey& key = socket.key;
    if (key.local_port == 0) {
        return socket.id;
    }
    return key.proto == IPPROTO_TCP && key.remote_port != 0
               ? place_of_connection(socket.network, key)
               : place_of_port(socket.network, key);
}

}  // namespace

SocketRegistry::Node& SocketRegistry::insert(const Socket& socket, Entry entry) {
    const SocketKey& key = socket.key;
    const bool is_wildcard = key.local.bytes == Address().bytes;
    entry.id = socket.id;
    entry.local = is_wildcard ? 0 : hash_of_end(key.local, 0);
    entry.remote = key.remote_port == 0 ? 0 : hash_of_end(key.remote, key.remote_port);
    entry.takes_ipv4 = !key.local.is_ipv6 || (is_wildcard && !socket.is_ipv6_only);
    entry.takes_ipv6 = key.local.is_ipv6;
    Node& node = *entries_.emplace(place_of(socket), entry);
    open_[socket.id] = &node;
    return node;
}

void SocketRegistry::erase(const Node& node) {
    const auto [first, end] = entries_.equal_range(node.first);
    entries_.erase(std::find_if(first, end, [&](const Node& other) { return &other == &node; }));
}

void SocketRegistry::mark_closed(Node& node, Duration time) {
    open_.erase(node.second.id);
    if (node.first == node.second.id || !node.second.holder) {
        return erase(node);
    }
    node.second.closed = node.second.used = time;
    closed_.push_back(&node);
}

SocketRegistry::Node* SocketRegistry::follow(const Socket& socket, Duration time) {
    const auto known = open_.find(socket.id);
    if (known == open_.end()) {
        return nullptr;
    }
    Node& node = *known->second;
    // A TCP socket that has failed to connect no longer says where to.
    if (node.first == place_of(socket) || socket.key.local_port == 0 ||
        (socket.key.proto == IPPROTO_TCP && socket.key.remote_port == 0)) {
        return &node;
    }
    if (node.first != socket.id) {
        mark_closed(node, time);
        return nullptr;
    }
    const Entry unbound = node.second;
    erase(node);
    return &insert(socket, unbound);
}

void SocketRegistry::open(const Socket& socket, Duration time) {
    if (const auto stale = open_.find(socket.id); stale != open_.end()) {
        mark_closed(*stale->second, time);
    }
    if (open_.size() < most_open) {
        insert(socket, {.holder = socket.holder, .opened = time, .used = time});
    }
}

void SocketRegistry::close(const Socket& socket, Duration time) {
    Node* node = follow(socket, time);
    if (node == nullptr) {
        if (socket.key.local_port == 0 ||
            (socket.key.proto == IPPROTO_TCP && socket.key.remote_port == 0)) {
            return;
        }
        node = &insert(socket, {});
    }
    // A process that has called execve has a new name. Any other may only have inherited the
    // socket.
    std::optional<Holder>& holder = node->second.holder;
    if (socket.holder && (!holder || holder->pid == socket.holder->pid)) {
        holder = socket.holder;
    }
    mark_closed(*node, time);
}

void SocketRegistry::take_listed(std::span<const Socket> holders, const TimeSpan& made,
                                 Duration opened_after) {
    const Socket& newest = holders.back();
    if (const auto known = open_.find(newest.id);
        known != open_.end() && known->second->second.opened > made.from) {
        return;  // the id may be another socket's by now, and the hook has the later word
    }
    Node* const node = follow(newest, made.from);
    if (node == nullptr) {
        const auto [first, end] = entries_.equal_range(place_of(newest));
        const bool has_closed = std::any_of(first, end, [&](const Node& other) {
            return other.second.id == newest.id && other.second.closed >= made.from;
        });
        if (!has_closed && open_.size() < most_open) {
            insert(newest, {.holder = newest.holder, .opened = opened_after, .used = made.to});
        }
        return;
    }
    Entry& entry = node->second;
    entry.used = made.to;
    const uint32_t pid = entry.holder.value_or(Holder()).pid;
    const auto same = std::ranges::find_if(holders, [pid](const Socket& socket) {
        return socket.holder.value_or(Holder()).pid == pid;
    });
    // systemd keeps the sockets that it opens for its services. Another process's traffic may not
    // have been reported yet, so its heir waits for the next listing.
    if (same != holders.end() && pid != 1) {
        entry.holder = same->holder;
    } else if (pid <= 1 || std::exchange(entry.was_handed_over, true)) {
        entry.holder = newest.holder;
        entry.was_handed_over = false;
    }
}

void SocketRegistry::reconcile(std::span<const Socket> listing, const TimeSpan& made,
                               Duration opened_after) {
    for (size_t first = 0, end = 0; first < listing.size(); first = end) {
        while (end < listing.size() && listing[end].id == listing[first].id) {
            ++end;
        }
        take_listed(listing.subspan(first, end - first), made, opened_after);
    }
    std::vector<Node*> gone;
    for (const auto& [id, node] : open_) {
        // The hook cannot list the sockets of a process that is outside tusk's PID namespace.
        const Holder holder = node->second.holder.value_or(Holder());
        if (node->second.used < made.from && (holder.pid != 0 || holder.command[0] == 0)) {
            gone.push_back(node);
        }
    }
    for (Node* node : gone) {
        mark_closed(*node, made.to);
    }
}

void SocketRegistry::forget_closed(Duration now) {
    for (size_t left = closed_.size(); left > 0; --left) {
        Node* const node = closed_.front();
        const bool is_crowded = closed_.size() > most_closed;
        if (!is_crowded && node->second.closed + memory_ > now &&
            node->second.used == node->second.closed) {
            break;
        }
        closed_.pop_front();
        is_crowded || node->second.used + memory_ <= now ? erase(*node) : closed_.push_back(node);
    }
}

// Higher is closer; 0 if the socket does not take the flow.
int SocketRegistry::fit(const Entry& entry, const SocketKey& end) {
    if (!entry.holder || !(end.local.is_ipv6 ? entry.takes_ipv6 : entry.takes_ipv4) ||
        (entry.local != 0 && entry.local != hash_of_end(end.local, 0)) ||
        (entry.remote != 0 && entry.remote != hash_of_end(end.remote, end.remote_port))) {
        return 0;
    }
    return entry.remote != 0                      ? 4
           : entry.local != 0                     ? 3
           : entry.takes_ipv4 != entry.takes_ipv6 ? 2
                                                  : 1;
}

SocketMatches SocketRegistry::best_open(uint64_t place, const SocketKey& end,
                                        const TimeSpan& when) {
    SocketMatches matches;
    int best = 1;
    for (auto [node, last] = entries_.equal_range(place); node != last; ++node) {
        const Entry& entry = node->second;
        const int closeness =
            entry.opened <= when.to && entry.closed >= when.from ? fit(entry, end) : 0;
        // One that came and went does not rule out those that were there before and after it.
        if (closeness > best && entry.opened <= when.from && entry.closed >= when.to) {
            best = closeness;
        }
    }
    for (auto [node, last] = entries_.equal_range(place); node != last; ++node) {
        const Entry& entry = node->second;
        if (entry.holder && entry.opened <= when.to && entry.closed >= when.from &&
            fit(entry, end) >= best) {
            matches.holders.push_back(*entry.holder);
            matches.ids.push_back(entry.id);
        }
    }
    return matches;
}

SocketMatches SocketRegistry::latest_closed(uint64_t place, const SocketKey& end,
                                            const TimeSpan& when, Duration trail) {
    Entry* latest = nullptr;
    for (auto [node, last] = entries_.equal_range(place); node != last; ++node) {
        Entry& entry = node->second;
        if (entry.closed < when.from && when.from - entry.closed <= trail && fit(entry, end) > 0 &&
            (latest == nullptr || entry.closed > latest->closed)) {
            latest = &entry;
        }
    }
    if (latest == nullptr || !latest->holder) {
        return {};
    }
    latest->used = std::max(latest->used, when.to);
    return {{*latest->holder}, {latest->id}};
}

SocketMatches SocketRegistry::find_connection(NetworkId network, const SocketKey& end,
                                              const TimeSpan& when) {
    SocketMatches matches = end.proto == IPPROTO_TCP
                                ? best_open(place_of_connection(network, end), end, when)
                                : SocketMatches();
    matches.is_connection = !matches.empty();
    return matches;
}

// What a closed socket had queued still leaves: within moments for UDP, and at any pace for TCP.
SocketMatches SocketRegistry::find(NetworkId network, const SocketKey& end, const TimeSpan& when) {
    const bool is_tcp = end.proto == IPPROTO_TCP;
    SocketMatches matches = find_connection(network, end, when);
    if (matches.empty() && is_tcp) {
        matches = latest_closed(place_of_connection(network, end), end, when, Duration::max());
    }
    if (matches.empty()) {
        matches = best_open(place_of_port(network, end), end, when);
    }
    return matches.empty() && !is_tcp
               ? latest_closed(place_of_port(network, end), end, when, std::chrono::seconds(1))
               : matches;
}

void SocketRegistry::for_each_holder(const std::function<void(const Holder&)>& visit) const {
    for (const auto& [place, entry] : entries_) {
        if (entry.holder) {
            visit(*entry.holder);
        }
    }
}

}  // namespace tusk
