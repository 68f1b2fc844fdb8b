#include "stats/shares/server_ports.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <algorithm>

namespace tusk {
namespace {

// Each kind of evidence outweighs all of the next, but three clients outweigh a registered port.
constexpr uint32_t handshake_votes = 1024;
constexpr uint32_t well_known_votes = 256;
constexpr uint32_t most_plain_votes = 128;
constexpr uint32_t registered_votes = 2;
constexpr uint16_t first_ephemeral_port = 32768;

uint64_t hash_of_end(const FlowKey& key, bool of_source) {
    return FlowKeyHash()({.src = of_source ? key.src : key.dst,
                          .proto = key.proto,
                          .sport = of_source ? key.sport : key.dport});
}

}  // namespace

void ServerPorts::note_new_flow(const FlowKey& key, uint8_t first_tcp_flags) {
    if (!key.has_ports()) {
        return;
    }
    const bool is_handshake = (first_tcp_flags & TH_SYN) != 0;
    const uint64_t hash = hash_of_end(key, is_handshake && (first_tcp_flags & TH_ACK) != 0);
    End& end = ends_[hash % ends_.size()];
    if (end.fingerprint != hash >> 32) {
        // A busy server's place outlasts the clients that pass through it.
        if (end.votes > 1 && !is_handshake) {
            --end.votes;
            return;
        }
        end = {static_cast<uint32_t>(hash >> 32)};
    }
    end.votes = is_handshake ? handshake_votes
                             : std::max(end.votes, std::min(end.votes + 1, most_plain_votes));
}

uint32_t ServerPorts::score(const FlowKey& key, bool of_source) const {
    const uint64_t hash = hash_of_end(key, of_source);
    const End& end = ends_[hash % ends_.size()];
    const uint16_t port = of_source ? key.sport : key.dport;
    const uint32_t for_port = port < IPPORT_RESERVED        ? well_known_votes
                              : port < first_ephemeral_port ? registered_votes
                                                            : 0;
    return for_port + (end.fingerprint == hash >> 32 ? end.votes : 0);
}

bool ServerPorts::is_from_server(const FlowKey& key) const {
    if (!key.has_ports()) {
        return false;
    }
    const uint32_t source = score(key, true);
    const uint32_t destination = score(key, false);
    return source == destination ? is_from_server_by_ports(key) : source > destination;
}

}  // namespace tusk
