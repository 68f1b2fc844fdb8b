#include "filter/values.h"

#include <netdb.h>
#include <netinet/in.h>

#include <algorithm>

#include "base/text.h"
#include "base/whole_integer.h"
#include "model/flow_key.h"

namespace tusk {
namespace {

std::optional<uint32_t> number_in_base(std::string_view text, int base, uint32_t most) {
    const auto value = whole_integer<uint32_t>(text, base);
    return value && *value <= most ? value : std::nullopt;
}

// As in C: 0x starts a hexadecimal number and 0 an octal one.
std::optional<uint32_t> c_number(std::string_view text, uint32_t most) {
    return text.starts_with("0x") ? number_in_base(text.substr(2), 16, most)
                                  : number_in_base(text, text.starts_with('0') ? 8 : 10, most);
}

// tcpdump wants a backslash before a name that is also a keyword.
std::string_view unescaped(std::string_view name) {
    return name.substr(name.starts_with('\\') ? 1 : 0);
}

std::optional<uint16_t> service_port(const std::string& name, const char* transport) {
    servent entry{};
    servent* found = nullptr;
    char strings[1024];
    ::getservbyname_r(name.c_str(), transport, &entry, strings, sizeof strings, &found);
    return found != nullptr ? std::optional(ntohs(static_cast<uint16_t>(found->s_port)))
                            : std::nullopt;
}

// IPv4 may stop early: 172.16 is 172.16.0.0/16.
std::optional<Address> leading_octets(std::string_view text) {
    Address address;
    for (const std::string_view part : split(text, '.')) {
        const auto octet = number_in_base(part, 10, 255);
        if (!octet || address.is_host()) {
            return std::nullopt;
        }
        address.bytes.at(address.length / 8) = static_cast<uint8_t>(*octet);
        address.length += 8;
    }
    return address.length > 0 ? std::optional(address) : std::nullopt;
}

Address take_address(Tokens& tokens) {
    const Token& token = tokens.take();
    const bool is_ipv6 = token.text.find(':') != std::string::npos;
    const auto address = is_ipv6 ? Address::parse(token.text) : leading_octets(token.text);
    if (!address) {
        const bool is_name = !is_ipv6 && token.text[0] >= 'a' && token.text[0] <= 'z';
        tokens.fail(token, is_name ? "expected an IP address (host names are not looked up)"
                                   : "expected an IP address");
    }
    return *address;
}

Address take_mask(Tokens& tokens, Address address) {
    if (tokens.take_if("/")) {
        const Token& token = tokens.take();
        const auto bits = number_in_base(token.text, 10, address.full_length());
        if (!bits) {
            tokens.fail(token, "expected a prefix length from 0 to " +
                                   std::to_string(address.full_length()));
        }
        address.length = static_cast<uint8_t>(*bits);
    } else if (tokens.take_if("mask")) {
        const Token& token = tokens.peek();
        const Address mask = take_address(tokens);
        if (mask.is_ipv6 != address.is_ipv6) {
            tokens.fail(token, "the mask is of another IP version than the address");
        }
        return mask;
    }
    return Network::of_prefix(address).mask;
}

}  // namespace

std::optional<uint8_t> protocol_number(std::string_view name) {
    constexpr std::pair<std::string_view, uint8_t> other_names[] = {
        {"igrp", 9}, {"ipv6", IPPROTO_IPV6}, {"ipv6-icmp", IPPROTO_ICMPV6}, {"carp", 112}};
    for (const auto& [other, number] : other_names) {
        if (name == other) {
            return number;
        }
    }
    if (name.empty() || name[0] < 'a') {
        return std::nullopt;
    }
    for (unsigned number = 0; number <= UINT8_MAX; ++number) {
        if (name == protocol_name(static_cast<uint8_t>(number))) {
            return number;
        }
    }
    return std::nullopt;
}

Service take_port(Tokens& tokens) {
    const Token& token = tokens.take();
    if (const auto number = c_number(token.text, UINT16_MAX)) {
        const auto port = static_cast<uint16_t>(*number);
        return {{port, port}};
    }
    const std::string name(unescaped(token.text));
    const auto tcp = service_port(name, "tcp");
    const auto udp = service_port(name, "udp");
    if (tcp) {
        return {{*tcp, *tcp}, tcp == udp ? std::nullopt : std::optional<uint8_t>(IPPROTO_TCP)};
    }
    if (!udp) {
        tokens.fail(token, "expected a port from 0 to 65535 or a name from /etc/services");
    }
    return {{*udp, *udp}, IPPROTO_UDP};
}

PortRange take_port_range(Tokens& tokens) {
    const Token& token = tokens.take();
    const std::string_view text = token.text;
    const size_t dash = text.find('-');
    const auto first = number_in_base(text.substr(0, dash), 10, UINT16_MAX);
    const auto last =
        dash == text.npos ? first : number_in_base(text.substr(dash + 1), 10, UINT16_MAX);
    if (!first || !last) {
        tokens.fail(token, "expected a range of ports such as 6000-6063");
    }
    return {static_cast<uint16_t>(std::min(*first, *last)),
            static_cast<uint16_t>(std::max(*first, *last))};
}

uint8_t take_protocol(Tokens& tokens) {
    const Token& token = tokens.take();
    if (const auto number = c_number(token.text, UINT8_MAX)) {
        return static_cast<uint8_t>(*number);
    }
    const auto named = protocol_number(unescaped(token.text));
    if (!named) {
        tokens.fail(token, "expected a protocol's name, or its number from 0 to 255");
    }
    return *named;
}

Network take_host(Tokens& tokens) {
    const Token& token = tokens.peek();
    const Address address = take_address(tokens);
    if (address.length == 8) {
        tokens.fail(token, "expected an IP address (a port needs 'port' before it)");
    }
    if (tokens.peek().text == "/" || tokens.peek().text == "mask") {
        tokens.fail(tokens.peek(), "a prefix length or a mask needs 'net' before the address");
    }
    return Network::of_prefix(address);
}

Network take_network(Tokens& tokens) {
    const Token& token = tokens.peek();
    const Address address = take_address(tokens);
    const Address mask = take_mask(tokens, address);
    for (size_t i = 0; i < address.bytes.size(); ++i) {
        if ((address.bytes[i] & ~mask.bytes[i]) != 0) {
            tokens.fail(token, "the address has bits set outside the network's mask");
        }
    }
    return {address, mask};
}

std::optional<std::pair<Address, uint16_t>> take_endpoint(Tokens& tokens) {
    const bool is_bracketed = tokens.peek().text == "[" && tokens.peek(2).text == "]";
    const std::string_view last = tokens.peek(is_bracketed ? 3 : 0).text;
    const size_t colon = last.find(':');
    if (colon == std::string_view::npos || (is_bracketed && colon > 0)) {
        return std::nullopt;
    }
    const auto address = Address::parse(is_bracketed ? std::string_view(tokens.peek(1).text)
                                                     : last.substr(0, colon));
    const auto port = whole_integer<uint16_t>(last.substr(colon + 1));
    if (!address || !port) {
        return std::nullopt;
    }
    for (int left = is_bracketed ? 4 : 1; left > 0; --left) {
        tokens.take();
    }
    return std::pair(*address, *port);
}

}  // namespace tusk
