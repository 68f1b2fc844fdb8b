#include "model/address.h"

#include <arpa/inet.h>

#include <algorithm>

#include "base/whole_integer.h"

namespace tusk {

Address Address::from_bytes(std::span<const uint8_t> raw) {
    Address address{.is_ipv6 = raw.size() == 16};
    address.length = address.full_length();
    std::copy_n(raw.begin(), std::min(raw.size(), address.bytes.size()), address.bytes.begin());
    return address;
}

Address Address::all_ones(bool is_ipv6) {
    std::array<uint8_t, 16> ones{};
    ones.fill(0xff);
    return from_bytes(std::span(ones).first(is_ipv6 ? 16 : 4));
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
    const auto bits = whole_integer<unsigned>(text.substr(slash + 1));
    if (!bits || *bits > address.length) {
        return std::nullopt;
    }
    return address.prefix(*bits);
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
