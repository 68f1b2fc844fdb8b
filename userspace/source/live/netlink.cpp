#include "source/live/netlink.h"

#include <sys/socket.h>

#include <algorithm>

namespace tusk {
namespace {

std::span<const uint8_t> payload_after(const nlmsghdr& message, size_t header_size) {
    const std::span payload(static_cast<const uint8_t*>(mnl_nlmsg_get_payload(&message)),
                            mnl_nlmsg_get_payload_len(&message));
    return payload.subspan(std::min<size_t>(MNL_ALIGN(header_size), payload.size()));
}

// NLMSG_ERROR and NLMSG_DONE both start with an errno, negated.
void throw_if_refused(const nlmsghdr& last, const std::string& attempt) {
    const int code = -header_of<int>(last);
    if (code == 0) {
        return;
    }
    const size_t header_size = last.nlmsg_type == NLMSG_ERROR ? sizeof(nlmsgerr) : sizeof(int);
    const std::string explanation = Attributes(last, header_size).text(NLMSGERR_ATTR_MSG);
    throw SystemError(explanation.empty() ? attempt : attempt + " (" + explanation + ")", code);
}

}  // namespace

Attributes::Attributes(const nlmsghdr& message, size_t header_size)
    : Attributes(payload_after(message, header_size)) {}

std::optional<std::span<const uint8_t>> Attributes::find(uint16_t type) const {
    for (auto raw = raw_; raw.size() >= sizeof(nlattr);) {
        const auto* attribute = reinterpret_cast<const nlattr*>(raw.data());
        if (!mnl_attr_ok(attribute, static_cast<int>(raw.size()))) {
            break;
        }
        if (mnl_attr_get_type(attribute) == type) {
            return raw.subspan(sizeof(nlattr), mnl_attr_get_payload_len(attribute));
        }
        raw = raw.subspan(std::min<size_t>(MNL_ALIGN(attribute->nla_len), raw.size()));
    }
    return std::nullopt;
}

std::span<const uint8_t> Attributes::bytes(uint16_t type) const {
    return find(type).value_or(std::span<const uint8_t>());
}

std::string Attributes::text(uint16_t type) const {
    const auto raw = bytes(type);
    return {raw.begin(), std::ranges::find(raw, 0)};
}

NetlinkSocket::NetlinkSocket(int protocol, unsigned groups)
    : socket_(mnl_socket_open2(protocol, SOCK_CLOEXEC), mnl_socket_close) {
    if (!socket_ || mnl_socket_bind(socket_.get(), groups, MNL_SOCKET_AUTOPID) < 0) {
        throw SystemError("cannot open a netlink socket");
    }
    // A refusal then carries an explanation in place of a copy of the request.
    int on = 1;
    mnl_socket_setsockopt(socket_.get(), NETLINK_EXT_ACK, &on, sizeof(on));
    mnl_socket_setsockopt(socket_.get(), NETLINK_CAP_ACK, &on, sizeof(on));
}

int NetlinkSocket::read_datagram(int flags, const Receiver& receive) {
    alignas(nlmsghdr) std::array<char, 32768> buffer;  // the most that a dump sends at once
    const ssize_t size =
        TEMP_FAILURE_RETRY(::recv(descriptor(), buffer.data(), buffer.size(), flags));
    if (size < 0) {
        return errno;
    }
    int left = static_cast<int>(size);
    for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer.data());
         mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
        receive(*message);
    }
    return 0;
}

bool NetlinkSocket::exchange(NetlinkRequest& request, const std::string& attempt,
                             const Receiver& receive) {
    if (mnl_socket_sendto(socket_.get(), request.get(), request.get()->nlmsg_len) < 0) {
        throw SystemError(attempt);
    }
    bool is_complete = false;
    bool is_consistent = true;
    const Receiver sort_out = [&](const nlmsghdr& reply) {
        is_consistent = is_consistent && (reply.nlmsg_flags & NLM_F_DUMP_INTR) == 0;
        if (reply.nlmsg_type == NLMSG_ERROR || reply.nlmsg_type == NLMSG_DONE) {
            throw_if_refused(reply, attempt);
            is_complete = true;
        } else if (receive) {
            receive(reply);
        }
    };
    while (!is_complete) {
        if (const int code = read_datagram(0, sort_out); code != 0) {
            throw SystemError(attempt, code);
        }
    }
    return is_consistent;
}

void NetlinkSocket::ask(NetlinkRequest& request, const Receiver& receive) {
    request.get()->nlmsg_flags &= ~NLM_F_ACK;
    if (mnl_socket_sendto(socket_.get(), request.get(), request.get()->nlmsg_len) < 0 ||
        read_datagram(MSG_DONTWAIT, receive) != 0) {
        throw SystemError("netlink did not answer");
    }
}

bool NetlinkSocket::read_notifications(const Receiver& receive) {
    bool has_all = true;
    for (;;) {
        const int code = read_datagram(MSG_DONTWAIT, receive);
        if (code == EAGAIN) {
            return has_all;
        }
        if (code == ENOBUFS) {
            has_all = false;
        } else if (code != 0) {
            throw SystemError("cannot read from netlink", code);
        }
    }
}

}  // namespace tusk
