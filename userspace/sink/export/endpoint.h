#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/address.h"

namespace tusk {

struct SocketAddress {
    sockaddr_storage storage{};
    socklen_t size = sizeof storage;

    int family() const { return storage.ss_family; }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }
    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
    Address host() const;
};

// A host, by name or address, and a port.
struct Endpoint {
    std::string host;
    uint16_t port = 0;

    // "collector:4739", "192.0.2.1:4739", "[2001:db8::1]:4739". Throws UsageError.
    static Endpoint parse(std::string_view text);
    // Also "9100", which is loopback, and ":9100", which is every IPv4 address.
    static Endpoint parse_listener(std::string_view text);

    std::string to_string() const;
    // At least one address, IPv4 first, since many collectors listen on no other. Throws Error.
    std::vector<SocketAddress> resolve() const;
};

}  // namespace tusk
