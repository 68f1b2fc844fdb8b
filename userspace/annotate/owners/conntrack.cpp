#include "annotate/owners/conntrack.h"

#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>
#include <netinet/in.h>
#include <fstream>
#include <utility>

namespace tusk {
namespace {

constexpr size_t most_remembered = 1 << 16;
constexpr uint32_t positions = 1U << 31;  // after which they wrap around
// Unless it was reset, the kernel keeps a connection for at least 30 s after its last packet. Much
// later than that, "untracked" may only mean that it has expired.
constexpr Duration shortest_timeout = std::chrono::seconds(25);
// A question that took longer was preempted, and is charged only this.
constexpr Duration longest_question = std::chrono::microseconds(50);

// A tuple's source is `local`.
void put_tuple(nlmsghdr* message, const SocketKey& key) {
    const bool is_ipv6 = key.local.is_ipv6;
    nlattr* const tuple = mnl_attr_nest_start(message, CTA_TUPLE_ORIG);
    nlattr* const addresses = mnl_attr_nest_start(message, CTA_TUPLE_IP);
    mnl_attr_put(message, is_ipv6 ? CTA_IP_V6_SRC : CTA_IP_V4_SRC, key.local.octets().size(),
                 key.local.bytes.data());
    mnl_attr_put(message, is_ipv6 ? CTA_IP_V6_DST : CTA_IP_V4_DST, key.remote.octets().size(),
                 key.remote.bytes.data());
    mnl_attr_nest_end(message, addresses);
    nlattr* const ports = mnl_attr_nest_start(message, CTA_TUPLE_PROTO);
    mnl_attr_put_u8(message, CTA_PROTO_NUM, key.proto);
    mnl_attr_put_u16(message, CTA_PROTO_SRC_PORT, htons(key.local_port));
    mnl_attr_put_u16(message, CTA_PROTO_DST_PORT, htons(key.remote_port));
    mnl_attr_nest_end(message, ports);
    mnl_attr_nest_end(message, tuple);
}

SocketKey read_tuple(const Attributes& tuple, const SocketKey& like) {
    const bool is_ipv6 = like.local.is_ipv6;
    const Attributes addresses = tuple.nested(CTA_TUPLE_IP);
    const Attributes ports = tuple.nested(CTA_TUPLE_PROTO);
    return {like.proto, ntohs(ports.number<uint16_t>(CTA_PROTO_SRC_PORT)),
            ntohs(ports.number<uint16_t>(CTA_PROTO_DST_PORT)),
            Address::from_bytes(addresses.bytes(is_ipv6 ? CTA_IP_V6_SRC : CTA_IP_V4_SRC)),
            Address::from_bytes(addresses.bytes(is_ipv6 ? CTA_IP_V6_DST : CTA_IP_V4_DST))};
}

}  // namespace

bool Conntrack::is_in_use() {
    uint64_t connections = 0;
    std::ifstream("/proc/sys/net/netfilter/nf_conntrack_count") >> connections;
    return connections > 0;
}

// A packet that comes in has one of its connection's two tuples. The other is that of the answer,
// as the socket sends it.
Conntrack::Answer Conntrack::ask(const SocketKey& end) {
    NetlinkRequest request(
        NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_GET, 0,
        nfgenmsg{.nfgen_family = static_cast<uint8_t>(end.local.is_ipv6 ? AF_INET6 : AF_INET)});
    const SocketKey incoming{end.proto, end.remote_port, end.local_port, end.remote, end.local};
    put_tuple(request.get(), incoming);
    Answer answer;
    NetlinkSocket& netlink = netlink_ ? *netlink_ : netlink_.emplace(NETLINK_NETFILTER);
    netlink.ask(request, [&](const nlmsghdr& reply) {
        if (reply.nlmsg_type == NLMSG_ERROR) {
            answer.kind = header_of<int>(reply) == -ENOENT ? Answer::Kind::untracked : answer.kind;
            return;
        }
        const Attributes connection(reply, sizeof(nfgenmsg));
        const SocketKey original = read_tuple(connection.nested(CTA_TUPLE_ORIG), end);
        answer = {Answer::Kind::found, original == incoming
                                           ? read_tuple(connection.nested(CTA_TUPLE_REPLY), end)
                                           : original};
    });
    return answer;
}

Conntrack::Answer Conntrack::translate(const SocketKey& end, const TimeSpan& when, bool is_large) {
    const Duration now = boot_clock();
    for (; !answers_.empty() &&
           (answers_.size() > most_remembered || answers_.front().asked + retention_ < now);
         answers_.pop_front()) {
        index_.erase(answers_.front().hash,
                     std::exchange(forgotten_, (forgotten_ + 1) % positions));
    }
    const uint64_t hash = end.hash();
    const auto at = [this](uint32_t position) -> const Remembered& {
        return answers_[(position - forgotten_) % positions];
    };
    if (const auto known = index_.find(hash, [&](uint32_t position) {
            return at(position).hash == hash && at(position).asked > when.from;
        })) {
        return at(*known).answer;
    }
    if (!allowance_.permits(now, is_large)) {
        return {};
    }
    Answer answer;
    try {
        answer = ask(end);
    } catch (const SystemError&) {
        answer = {};  // this kernel has no netlink for conntrack
    }
    if (answer.kind == Answer::Kind::untracked && now - when.to > shortest_timeout) {
        answer = {};
    }
    allowance_.spend(std::min(boot_clock() - now, longest_question));
    index_.insert(hash, static_cast<uint32_t>((forgotten_ + answers_.size()) % positions));
    answers_.push_back({hash, now, answer});
    return answer;
}

}  // namespace tusk
