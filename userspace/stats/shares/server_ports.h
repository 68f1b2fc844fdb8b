#pragma once

#include <vector>
#include "model/flow_key.h"

namespace tusk {

// A well-known port is the server's, and otherwise the lower one.
inline bool is_from_server_by_ports(const FlowKey& key) {
    return key.sport < key.dport;
}

// Tells which end of a flow is the server. It remembers the ends that took part in a TCP handshake
// as such, and counts the flows that go to the others. So it also knows a connection that wakes
// from idling, and a UDP server on a high port once that has a few clients.
class ServerPorts {
public:
    void note_new_flow(const FlowKey& key, uint8_t first_tcp_flags);
    bool is_from_server(const FlowKey& key) const;

private:
    struct End {
        uint32_t fingerprint = 0;
        uint32_t votes = 0;
    };

    uint32_t score(const FlowKey& key, bool of_source) const;

    std::vector<End> ends_ = std::vector<End>(1 << 15);  // direct-mapped
};

}  // namespace tusk
