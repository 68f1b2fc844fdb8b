#include "sink/export/endpoint.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "base/error.h"
#include "base/quantities.h"
#include "base/text.h"

namespace tusk {

Address SocketAddress::host() const {
    if (family() == AF_INET6) {
        return Address::from_bytes(reinterpret_cast<const sockaddr_in6*>(get())->sin6_addr.s6_addr);
    }
    const in_addr& address = reinterpret_cast<const sockaddr_in*>(get())->sin_addr;
    return Address::from_bytes({reinterpret_cast<const uint8_t*>(&address), sizeof address});
}

Endpoint Endpoint::parse(std::string_view text) {
    const size_t colon = text.rfind(':');
    std::string_view host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) {
        host = host.substr(1, host.size() - 2);
    }
    if (colon == std::string_view::npos || host.empty() ||
        host.find_first_of(bracketed ? "[]/ " : "[]/ :") != std::string_view::npos) {
        throw UsageError(fmt::format(
            "'{}' is not HOST:PORT, such as collector:4739 or [2001:db8::1]:4739", text));
    }
    return {std::string(host),
            static_cast<uint16_t>(parse_count(text.substr(colon + 1), 1, UINT16_MAX))};
}

Endpoint Endpoint::parse_listener(std::string_view text) {
    if (has_only_digits(text)) {
        return parse(fmt::format("127.0.0.1:{}", text));
    }
    return parse(fmt::format("{}{}", text.rfind(':') == 0 ? "0.0.0.0" : "", text));
}

std::string Endpoint::to_string() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

std::vector<SocketAddress> Endpoint::resolve() const {
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_DGRAM};
    addrinfo* found = nullptr;
    if (const int code = ::getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found);
        code != 0) {
        throw Error(fmt::format("cannot find the address of {}: {}", host, ::gai_strerror(code)));
    }
    const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(found, ::freeaddrinfo);
    std::vector<SocketAddress> addresses;
    for (; found != nullptr; found = found->ai_next) {
        SocketAddress& address = addresses.emplace_back();
        address.size = found->ai_addrlen;
        std::memcpy(&address.storage, found->ai_addr, address.size);
    }
    std::ranges::stable_sort(addresses, {}, &SocketAddress::family);
    return addresses;
}

}  // namespace tusk
