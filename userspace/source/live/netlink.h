// The little of netlink that tusk needs, over libmnl.
#pragma once

#include <libmnl/libmnl.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/error.h"

namespace tusk {

// The fixed part that follows a message's netlink header.
template <typename Header>
const Header& header_of(const nlmsghdr& message) {
    return *static_cast<const Header*>(mnl_nlmsg_get_payload(&message));
}

// A message's attributes by type. One that is absent reads as zero or empty.
class Attributes {
public:
    Attributes(const nlmsghdr& message, size_t header_size);
    explicit Attributes(std::span<const uint8_t> raw) : raw_(raw) {}

    bool has(uint16_t type) const { return find(type).has_value(); }
    std::span<const uint8_t> bytes(uint16_t type) const;
    std::string text(uint16_t type) const;
    Attributes nested(uint16_t type) const { return Attributes(bytes(type)); }

    template <typename Number = uint32_t>
    Number number(uint16_t type) const {
        Number value{};
        if (const auto raw = bytes(type); raw.size() == sizeof(value)) {
            std::memcpy(&value, raw.data(), sizeof(value));
        }
        return value;
    }

private:
    std::optional<std::span<const uint8_t>> find(uint16_t type) const;

    std::span<const uint8_t> raw_;
};

// A request with a fixed header. Add attributes to `get()` with mnl_attr_put.
class NetlinkRequest {
public:
    template <typename Header>
    NetlinkRequest(uint16_t type, uint16_t flags, const Header& header) {
        nlmsghdr* message = mnl_nlmsg_put_header(buffer_.data());
        message->nlmsg_type = type;
        message->nlmsg_flags = flags | NLM_F_REQUEST | NLM_F_ACK;
        std::memcpy(mnl_nlmsg_put_extra_header(message, sizeof(header)), &header, sizeof(header));
    }

    nlmsghdr* get() { return reinterpret_cast<nlmsghdr*>(buffer_.data()); }

private:
    alignas(nlmsghdr) std::array<char, 256> buffer_{};
};

class NetlinkSocket {
public:
    using Receiver = std::function<void(const nlmsghdr&)>;

    // `groups` are the notifications to listen for.
    explicit NetlinkSocket(int protocol = NETLINK_ROUTE, unsigned groups = 0);

    int descriptor() const { return mnl_socket_get_fd(socket_.get()); }

    // Hands each reply to `receive`. False if a dump was disturbed by a change and may have gaps.
    // A refusal is a SystemError that starts with `attempt` and holds the kernel's explanation.
    bool exchange(NetlinkRequest& request, const std::string& attempt,
                  const Receiver& receive = {});

    // For a request that has one reply, which may be an NLMSG_ERROR. Throws SystemError.
    void ask(NetlinkRequest& request, const Receiver& receive);

    // Hands over the notifications that are waiting. False if some were lost.
    bool read_notifications(const Receiver& receive);

private:
    // One datagram's messages. Returns an errno, or 0.
    int read_datagram(int flags, const Receiver& receive);

    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
};

}  // namespace tusk
