#include "annotate/owners/socket_registry.h"

#include <netinet/in.h>
#include <algorithm>
#include <utility>
#include "base/hashing.h"

namespace tusk {
namespace {

// About 130 bytes each.
constexpr size_t most_open = 1 << 20;
constexpr size_t most_closed = 1 << 18;

uint64_t hash_of_end(const Address& address, uint16_t port) {
    return FlowKeyHash()({.src = address, .sport = port}) | 1;
}

uint64_t bucket_of_connection(NetworkId network, const SocketKey& key) {
    return mix_words(key.hash(), network);
}

uint64_t bucket_of_port(NetworkId network, const SocketKey& key) {
    return mix_words(uint64_t{key.proto} << 16 | key.local_port, network);
}

uint64_t hash_of_id(uint64_t id) {
    return mix_words(id, 0);
}

// A TCP socket that has failed to connect no longer says where to.
bool says_nothing_of_flows(const SocketKey& key) {
    return key.local_port == 0 || (key.proto == IPPROTO_TCP && key.remote_port == 0);
}

// A socket without a port has a bucket to itself.
uint64_t bucket_of(const Socket& socket) {
    const SocketKey& key = socket.key;
    if (key.local_port == 0) {
        return hash_of_id(socket.id);
    }
    return key.proto == IPPROTO_TCP && key.remote_port != 0
               ? bucket_of_connection(socket.network, key)
               : bucket_of_port(socket.network, key);
}

}  // namespace

SocketRegistry::Entry& SocketRegistry::insert(const Socket& socket, Entry entry) {
    const SocketKey& key = socket.key;
    const bool is_wildcard = key.local.bytes == Address().bytes;
    entry.bucket = bucket_of(socket);
    entry.id = socket.id;
    entry.local = is_wildcard ? 0 : hash_of_end(key.local, 0);
    entry.remote = key.remote_port == 0 ? 0 : hash_of_end(key.remote, key.remote_port);
    entry.takes_ipv4 = !key.local.is_ipv6 || (is_wildcard && !socket.is_ipv6_only);
    entry.takes_ipv6 = key.local.is_ipv6;
    if (free_.empty()) {
        free_.push_back(static_cast<uint32_t>(entries_.size()));
        entries_.emplace_back();
    }
    entry.position = free_.back();
    free_.pop_back();
    by_bucket_.insert(entry.bucket, entry.position);
    open_.insert(hash_of_id(entry.id), entry.position);
    return entries_[entry.position] = entry;
}

void SocketRegistry::erase(Entry& entry) {
    if (entry.closed == still_open) {
        open_.erase(hash_of_id(entry.id), entry.position);
    }
    by_bucket_.erase(entry.bucket, entry.position);
    free_.push_back(entry.position);
    entry = {.closed = {}};
}

SocketRegistry::Entry* SocketRegistry::find_open(uint64_t id) {
    const auto found =
        open_.find(hash_of_id(id), [&](uint32_t position) { return entries_[position].id == id; });
    return found ? &entries_[*found] : nullptr;
}

template <typename Visit>
void SocketRegistry::for_each_at(uint64_t bucket, Visit visit) {
    by_bucket_.find(bucket, [&](uint32_t position) {
        if (Entry& entry = entries_[position]; entry.bucket == bucket) {
            visit(entry);
        }
        return false;
    });
}

void SocketRegistry::mark_closed(Entry& entry, Duration time) {
    if (entry.bucket == hash_of_id(entry.id) || !entry.holder) {
        return erase(entry);
    }
    open_.erase(hash_of_id(entry.id), entry.position);
    entry.closed = entry.used = time;
    closed_.push_back(&entry);
}

SocketRegistry::Entry* SocketRegistry::follow(const Socket& socket, Duration time) {
    Entry* const entry = find_open(socket.id);
    if (entry == nullptr || entry->bucket == bucket_of(socket)) {
        return entry;
    }
    if (entry->bucket != hash_of_id(socket.id)) {
        if (says_nothing_of_flows(socket.key)) {
            return entry;
        }
        // A TCP socket that was listed between its bind and its connect.
        if (entry->bucket == bucket_of_port(socket.network, socket.key)) {
            return &move_to_bucket(*entry, socket);
        }
        mark_closed(*entry, time);
        return nullptr;
    }
    return &move_to_bucket(*entry, socket);
}

SocketRegistry::Entry& SocketRegistry::move_to_bucket(Entry& entry, const Socket& socket) {
    const Entry before = entry;
    erase(entry);
    return insert(socket, before);
}

void SocketRegistry::open(const Socket& socket, Duration time) {
    if (Entry* const stale = find_open(socket.id)) {
        mark_closed(*stale, time);
    }
    if (open_.size() < most_open) {
        insert(socket, {.holder = socket.holder, .opened = time, .used = time});
    }
}

void SocketRegistry::close(const Socket& socket, Duration time) {
    Entry* const known = follow(socket, time);
    if (known == nullptr && says_nothing_of_flows(socket.key)) {
        return;
    }
    Entry& entry = known != nullptr ? *known : insert(socket, {});
    // The process that opened it may have a new name since execve. Any other only inherited it.
    if (socket.holder && (!entry.holder || entry.holder->pid == socket.holder->pid)) {
        entry.holder = socket.holder;
    }
    mark_closed(entry, time);
}

void SocketRegistry::take_listed(std::span<const Socket> holders, const TimeSpan& made,
                                 Duration opened_after) {
    const Socket& newest = holders.back();
    if (const Entry* const known = find_open(newest.id);
        known != nullptr && known->opened > made.from) {
        return;  // the id may be another socket's by now, and the hook has the later word
    }
    Entry* const entry = follow(newest, made.from);
    if (entry == nullptr) {
        bool has_closed = false;
        for_each_at(bucket_of(newest), [&](const Entry& other) {
            has_closed = has_closed || (other.id == newest.id && other.closed >= made.from);
        });
        if (!has_closed && open_.size() < most_open) {
            insert(newest, {.holder = newest.holder, .opened = opened_after, .used = made.to});
        }
        return;
    }
    entry->used = made.to;
    const uint32_t pid = entry->holder.value_or(Holder()).pid;
    const auto same = std::ranges::find_if(holders, [pid](const Socket& socket) {
        return socket.holder.value_or(Holder()).pid == pid;
    });
    // systemd keeps the sockets that it opens for its services. Another process's traffic may not
    // have been reported yet, so its heir waits for the next listing.
    if (same != holders.end() && pid != 1) {
        entry->holder = same->holder;
    } else if (pid <= 1 || std::exchange(entry->was_handed_over, true)) {
        entry->holder = newest.holder;
        entry->was_handed_over = false;
    }
}

void SocketRegistry::reconcile(std::span<const Socket> listing, const TimeSpan& made,
                               Duration opened_after) {
    constexpr size_t lead = 8;
    for (size_t first = 0, end = 0; first < listing.size(); first = end) {
        while (end < listing.size() && listing[end].id == listing[first].id) {
            open_.prefetch(hash_of_id(listing[std::min(++end + lead, listing.size() - 1)].id));
        }
        take_listed(listing.subspan(first, end - first), made, opened_after);
    }
    for (Entry& entry : entries_) {
        // The hook cannot list the sockets of a process that is outside tusk's PID namespace.
        const bool is_hidden =
            entry.holder && entry.holder->pid == 0 && entry.holder->command[0] != 0;
        if (entry.closed == still_open && entry.used < made.from && !is_hidden) {
            mark_closed(entry, made.to);
        }
    }
}

void SocketRegistry::forget_closed(Duration now) {
    for (size_t left = closed_.size(); left > 0; --left) {
        Entry& entry = *closed_.front();
        const bool is_crowded = closed_.size() > most_closed;
        if (!is_crowded && entry.closed + retention_ > now) {
            break;
        }
        closed_.pop_front();
        if (is_crowded || entry.used + retention_ <= now) {
            erase(entry);
        } else {
            closed_.push_back(&entry);
        }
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

SocketMatches SocketRegistry::best_open(uint64_t bucket, const SocketKey& end,
                                        const TimeSpan& when) {
    int best = 1;
    // One that came and went does not rule out those that were there before and after it.
    for_each_at(bucket, [&](const Entry& entry) {
        if (entry.opened <= when.from && entry.closed >= when.to) {
            best = std::max(best, fit(entry, end));
        }
    });
    SocketMatches matches;
    for_each_at(bucket, [&](const Entry& entry) {
        if (entry.holder && entry.opened <= when.to && entry.closed >= when.from &&
            fit(entry, end) >= best) {
            matches.holders.push_back(*entry.holder);
            if (entry.closed == still_open) {
                matches.open_ids.push_back(entry.id);
            }
            if (entry.closed == still_open || matches.open_ids.empty()) {
                matches.connection = {end, entry.id};
            }
        }
    });
    return matches;
}

SocketMatches SocketRegistry::latest_closed(uint64_t bucket, const SocketKey& end,
                                            const TimeSpan& when, Duration trail) {
    Entry* latest = nullptr;
    for_each_at(bucket, [&](Entry& entry) {
        if (entry.closed < when.from && when.from - entry.closed <= trail && fit(entry, end) > 0 &&
            (latest == nullptr || entry.closed > latest->closed)) {
            latest = &entry;
        }
    });
    if (latest == nullptr || !latest->holder) {
        return {};
    }
    latest->used = std::max(latest->used, when.to);
    return {.holders = {*latest->holder}, .connection = Socket{end, latest->id}};
}

SocketMatches SocketRegistry::find_connection(NetworkId network, const SocketKey& end,
                                              const TimeSpan& when) {
    SocketMatches matches = end.proto == IPPROTO_TCP
                                ? best_open(bucket_of_connection(network, end), end, when)
                                : SocketMatches();
    matches.is_connection = !matches.empty();
    return matches;
}

// What a closed socket had queued still leaves: within moments for UDP, and at any pace for TCP.
SocketMatches SocketRegistry::find(NetworkId network, const SocketKey& end, const TimeSpan& when) {
    const bool is_tcp = end.proto == IPPROTO_TCP;
    SocketMatches matches = find_connection(network, end, when);
    if (matches.empty() && is_tcp) {
        matches = latest_closed(bucket_of_connection(network, end), end, when, Duration::max());
    }
    if (matches.connection) {
        matches.connection->network = network;
        return matches;
    }
    matches = best_open(bucket_of_port(network, end), end, when);
    if (matches.empty() && !is_tcp) {
        matches = latest_closed(bucket_of_port(network, end), end, when, std::chrono::seconds(1));
    }
    matches.connection.reset();
    return matches;
}

void SocketRegistry::for_each_holder(const std::function<void(const Holder&)>& visit) const {
    for (const Entry& entry : entries_) {
        if (entry.holder) {
            visit(*entry.holder);
        }
    }
}

}  // namespace tusk
