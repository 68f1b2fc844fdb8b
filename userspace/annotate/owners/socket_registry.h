#pragma once

#include <deque>
#include <functional>
#include <span>
#include <vector>
#include "annotate/owners/socket.h"
#include "base/hash_index.h"
#include "meter/flow_observer.h"

namespace tusk {

// The sockets that may have sent or received a flow: several if they share or reuse a port.
struct SocketMatches {
    std::vector<Holder> holders;
    std::vector<uint64_t> open_ids;  // of those that are still open
    // The flow's own TCP connection. One that has been closed may still be sending.
    std::optional<Socket> connection;
    bool is_connection = false;  // there is one, and it was open at the time
    bool is_far_end = false;     // seen from this host, it is beyond the flow's interface

    bool empty() const { return holders.empty(); }
};

// Who held which socket when, in every namespace. Times are on the boot clock.
class SocketRegistry {
public:
    // A closed socket is forgotten once nothing has asked for it for `retention`.
    explicit SocketRegistry(Duration retention) : retention_(retention) {}

    void open(const Socket& socket, Duration time);
    void close(const Socket& socket, Duration time);
    // Takes in a listing of all open sockets, by id and then by pid, with each of their holders.
    // Those that are new in it were opened after `opened_after`.
    void reconcile(std::span<const Socket> listing, const TimeSpan& made, Duration opened_after);
    void forget_closed(Duration now);

    // In the kernel's order: connected, bound to the address, wildcard, dual-stack wildcard.
    SocketMatches find(NetworkId network, const SocketKey& end, const TimeSpan& when);

    size_t size() const { return by_bucket_.size(); }
    void for_each_holder(const std::function<void(const Holder&)>& visit) const;

private:
    static constexpr Duration still_open = Duration::max();

    // A TCP connection's bucket is a hash of its whole key, and any other socket's a hash of its
    // port. Hashes of 64 bits stand in for addresses, which would double the size.
    struct Entry {
        uint64_t bucket = 0;
        uint64_t id = 0;
        uint64_t local = 0;   // 0: any
        uint64_t remote = 0;  // with its port; 0: any
        std::optional<Holder> holder;
        Duration opened{};
        Duration closed = still_open;
        Duration used{};  // when it was last listed, or asked for
        bool takes_ipv4 = false;
        bool takes_ipv6 = false;
        bool was_handed_over = false;
        uint32_t position = 0;  // in entries_
    };

    static int fit(const Entry& entry, const SocketKey& end);
    Entry& insert(const Socket& socket, Entry entry);
    void erase(Entry& entry);
    Entry& move_to_bucket(Entry& entry, const Socket& socket);
    Entry* find_open(uint64_t id);
    template <typename Visit>
    void for_each_at(uint64_t bucket, Visit visit);
    void mark_closed(Entry& entry, Duration time);
    // The entry of the open socket with this id, moved to the bucket that it has now. Null if there
    // is none, or if the id has passed to another socket.
    Entry* follow(const Socket& socket, Duration time);
    void take_listed(std::span<const Socket> holders, const TimeSpan& made, Duration opened_after);
    SocketMatches find_connection(NetworkId network, const SocketKey& end, const TimeSpan& when);
    SocketMatches best_open(uint64_t bucket, const SocketKey& end, const TimeSpan& when);
    SocketMatches latest_closed(uint64_t bucket, const SocketKey& end, const TimeSpan& when,
                                Duration trail);

    Duration retention_;
    std::deque<Entry> entries_;  // a free one has no holder, and is not `still_open`
    std::vector<uint32_t> free_;
    HashIndex by_bucket_;
    HashIndex open_;             // by id
    std::deque<Entry*> closed_;  // the oldest first
};

}  // namespace tusk
