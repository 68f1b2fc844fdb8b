#include "model/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

namespace tusk {

Address Address::from_bytes(std::span<const uint8_t> raw) {
    Address address{.is_ipv6 = raw.size() == 16};
    address.length = address.full_length();
    std::copy_n(raw.begin(), std::min(raw.size(), address.bytes.size()), address.bytes.begin());
    return address;
}

std::optional<Address> Address::parse(std::string_view text) {
    const size_t slash = text.find('/');
    const std::string host(text.substr(0, slash));
    Address address{.is_ipv6 = host.find(':') != std::string::npos};
    address.length = address.full_length();
    if (::inet_pton(address.is_ipv6 ? AF_INET6 : AF_INET, host.c_str(), &address.bytes) != 1) {
        return std::nullopt;
    }
    if (slash == std::string_view::npos) {
        return address;
    }
    unsigned bits = 0;
    const char* const end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data() + slash + 1, end, bits);
    if (parsed.ec != std::errc() || parsed.ptr != end || bits > address.length) {
        return std::nullopt;
    }
    return address.prefix(bits);
}

Address Address::prefix(unsigned bits) const {
    Address result = *this;
    result.length = static_cast<uint8_t>(std::min<unsigned>(bits, length));
    int left = result.length;
    for (uint8_t& byte : result.bytes) {
        byte &= static_cast<uint8_t>(0xff00 >> std::clamp(left, 0, 8));
        left -= 8;
    }
    return result;
}

bool Address::contains(const Address& other) const {
    return other.prefix(length) == *this;
}

std::string Address::to_string() const {
    char text[INET6_ADDRSTRLEN];
    ::inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, &bytes, text, sizeof text);
    return is_host() ? std::string(text) : text + ("/" + std::to_string(length));
}

}  // namespace tusk
