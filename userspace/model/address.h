#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace tusk {

// An IPv4 or IPv6 prefix. A host is a prefix of full length; "any" is one of length 0.
struct Address {
    std::array<uint8_t, 16> bytes{};  // network order; IPv4 fills the first four
    bool is_ipv6 = false;
    uint8_t length = 0;

    // A host from its 4 or 16 bytes.
    static Address from_bytes(std::span<const uint8_t> raw);
    static Address all_ones(bool is_ipv6);
    // "192.0.2.1", "2001:db8::/32". Bits beyond the length are cleared.
    static std::optional<Address> parse(std::string_view text);

    uint8_t full_length() const { return is_ipv6 ? 128 : 32; }
    bool is_host() const { return length == full_length(); }
    // The 4 or 16 bytes that a packet holds.
    std::span<const uint8_t> octets() const { return std::span(bytes).first(full_length() / 8); }
    // Cut to at most `bits`.
    Address prefix(unsigned bits) const;
    bool contains(const Address& other) const;
    // With "/length" unless it is a host.
    std::string to_string() const;

    auto operator<=>(const Address&) const = default;
};

}  // namespace tusk
