#include "annotate/owners/socket_tables.h"

#include <fmt/core.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>

#include "base/error.h"
#include "base/text.h"
#include "base/whole_integer.h"
#include "source/live/netlink.h"

namespace tusk {
namespace {

constexpr size_t max_sockets_per_table = 20'000;

struct TableKind {
    const char* file;
    const char* counter;  // its line in /proc/net/sockstat or sockstat6
    uint8_t family;
    uint8_t proto;
};
constexpr TableKind table_kinds[] = {{"tcp", "TCP", AF_INET, IPPROTO_TCP},
                                     {"udp", "UDP", AF_INET, IPPROTO_UDP},
                                     {"tcp6", "TCP6", AF_INET6, IPPROTO_TCP},
                                     {"udp6", "UDP6", AF_INET6, IPPROTO_UDP}};

SocketKey key_of(const inet_diag_sockid& id, bool is_ipv6, uint8_t proto) {
    return socket_key(proto, is_ipv6, id.idiag_src, id.idiag_sport, id.idiag_dst, id.idiag_dport);
}

Socket socket_of(const nlmsghdr& message, uint8_t proto) {
    const auto& found = header_of<inet_diag_msg>(message);
    const Attributes attributes(message, sizeof found);
    return {.key = key_of(found.id, found.idiag_family == AF_INET6, proto),
            .id = found.idiag_inode,
            .is_ipv6_only = attributes.number<uint8_t>(INET_DIAG_SKV6ONLY) != 0,
            .holder = Holder{.uid = found.idiag_uid,
                             .cgroup = attributes.number<uint64_t>(INET_DIAG_CGROUP_ID)}};
}

void dump_table(const TableKind& kind, std::vector<Socket>& sockets) {
    const size_t limit = sockets.size() + max_sockets_per_table;
    NetlinkRequest request(
        SOCK_DIAG_BY_FAMILY, NLM_F_DUMP,
        inet_diag_req_v2{.sdiag_family = kind.family,
                         .sdiag_protocol = kind.proto,
                         .idiag_states = ~(1U << TCP_TIME_WAIT | 1U << TCP_SYN_RECV)});
    NetlinkSocket(NETLINK_SOCK_DIAG)
        .exchange(request, "cannot list sockets", [&](const nlmsghdr& message) {
            if (sockets.size() < limit) {
                sockets.push_back(socket_of(message, kind.proto));
            }
        });
}

template <typename Number>
bool parse_field(std::string_view text, Number& number, int base) {
    const auto value = whole_integer<Number>(text, base);
    number = value.value_or(number);
    return value.has_value();
}

// "0100007F:0050": the address as one or four words in the machine's order, and the port.
bool parse_endpoint(std::string_view text, uint32_t* words, uint16_t& network_port) {
    const size_t digits = text.find(':');
    uint16_t port = 0;
    bool is_valid = (digits == 8 || digits == 32) && parse_field(text.substr(digits + 1), port, 16);
    for (size_t i = 0; is_valid && i < digits / 8; ++i) {
        is_valid = parse_field(text.substr(8 * i, 8), words[i], 16);
    }
    network_port = htons(port);
    return is_valid;
}

// One line of /proc/net/tcp, udp6 and the like.
std::optional<Socket> parse_socket_line(std::string_view line, uint8_t proto) {
    enum { local = 1, remote = 2, uid = 7, inode = 9 };
    std::vector<std::string_view> fields = split(line, ' ');
    std::erase(fields, "");
    inet_diag_sockid id{};
    Socket socket;
    Holder& holder = socket.holder.emplace();
    if (fields.size() <= inode || !parse_endpoint(fields[local], id.idiag_src, id.idiag_sport) ||
        !parse_endpoint(fields[remote], id.idiag_dst, id.idiag_dport) ||
        !parse_field(fields[uid], holder.uid, 10) || !parse_field(fields[inode], socket.id, 10)) {
        return std::nullopt;
    }
    socket.key = key_of(id, fields[local].find(':') > 8, proto);
    return socket;
}

void read_table(uint32_t pid, const TableKind& kind, std::vector<Socket>& sockets) {
    std::ifstream table(fmt::format("/proc/{}/net/{}", pid, kind.file));
    std::string line;
    for (size_t lines = 0; lines <= max_sockets_per_table && std::getline(table, line); ++lines) {
        if (const auto socket = parse_socket_line(line, kind.proto)) {
            sockets.push_back(*socket);
        }
    }
}

// Reading a table walks the hash of all namespaces, so it pays to ask first.
bool is_empty_table(uint32_t pid, const TableKind& kind) {
    std::ifstream counters(
        fmt::format("/proc/{}/net/sockstat{}", pid, kind.family == AF_INET6 ? "6" : ""));
    for (std::string line; std::getline(counters, line);) {
        if ((line + " ").starts_with(fmt::format("{}: inuse 0 ", kind.counter))) {
            return true;
        }
    }
    return false;
}

}  // namespace

std::vector<Socket> list_own_sockets() {
    const auto self = static_cast<uint32_t>(::getpid());
    std::vector<Socket> sockets;
    for (const TableKind& kind : table_kinds) {
        try {
            if (!is_empty_table(self, kind)) {
                dump_table(kind, sockets);
            }
        } catch (const SystemError&) {
            read_table(self, kind, sockets);
        }
    }
    return sockets;
}

std::vector<Socket> list_sockets_around(uint32_t pid) {
    std::vector<Socket> sockets;
    for (const TableKind& kind : table_kinds) {
        if (!is_empty_table(pid, kind)) {
            read_table(pid, kind, sockets);
        }
    }
    return sockets;
}

}  // namespace tusk
