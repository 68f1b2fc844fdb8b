#include "format/flow_text.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/text.h"
#include "format/window_words.h"

namespace tusk {
namespace {

std::string endpoint(const Address& address, const std::string& host, bool with_port,
                     uint16_t port) {
    std::string name = host.empty() ? address.to_string() : host;
    if (!with_port) {
        return name;
    }
    return address.is_ipv6 && host.empty() ? fmt::format("[{}]:{}", name, port)
                                           : fmt::format("{}:{}", name, port);
}

std::string tunnel_text(const FlowKey& key) {
    const bool has_id =
        key.tunnel != Tunnel::none && key.tunnel != Tunnel::ipip && key.tunnel != Tunnel::tzsp;
    return std::string(name_of(key.tunnel)) + (has_id ? fmt::format(" {}", key.tunnel_id) : "");
}

}  // namespace

std::string FlowText::line() const {
    const std::string ends = source.empty() && destination.empty() ? ""
                             : source.empty()                      ? "to " + destination
                             : destination.empty()                 ? "from " + source
                                                                   : source + " > " + destination;
    return joined({protocol, ends, remark.empty() ? "" : "(" + remark + ")"}, " ");
}

FlowText flow_text(const FlowKey& key, const Grouping& grouping, const FlowNames& names) {
    FlowText text;
    const bool with_dport = grouping.keeps_dport && key.has_ports();
    if (grouping.keeps_dport) {
        text.protocol = protocol_name(key.proto);
    }
    if (grouping.src.is_kept()) {
        const bool with_sport = grouping.keeps_sport && key.has_ports();
        text.source = endpoint(key.src, names.src_host, with_sport, key.sport);
    }
    if (grouping.dst.is_kept()) {
        text.destination = endpoint(key.dst, names.dst_host, with_dport, key.dport);
    } else if (with_dport) {
        text.destination = fmt::format("*:{}", key.dport);
    }
    text.remark = joined({tunnel_text(key), key.fragment ? "fragments" : ""}, ", ");
    return text;
}

std::string_view direction_text(Direction direction) {
    constexpr const char* words[] = {"", "in", "out"};
    return words[static_cast<size_t>(direction)];
}

std::string place_text(const Place& place) {
    return joined({place.interface, std::string(direction_text(place.direction))}, " ");
}

std::string owner_text(const Owner& owner) {
    const std::string process =
        owner.process + (owner.pid == 0 ? "" : fmt::format("[{}]", owner.pid));
    const std::string workload = owner.workload();
    const std::string cgroup = owner.cgroup.substr(owner.cgroup.rfind('/') + 1);
    return joined({process, owner.user, workload.empty() ? cgroup : workload}, " ");
}

std::string rtt_text(uint64_t microseconds) {
    return microseconds == 0 ? "" : seconds_text(static_cast<double>(microseconds) / 1e6);
}

std::string limit_text(TcpLimit limit) {
    constexpr const char* words[] = {"", "network", "receiver", "send buffer", "application"};
    return words[static_cast<size_t>(limit)];
}

std::string tcp_text(const TcpHealth& tcp) {
    constexpr uint64_t least_queueing_us = 1000;
    const bool is_queued =
        tcp.min_rtt_us > 0 && tcp.rtt_us > 2 * tcp.min_rtt_us + least_queueing_us;
    const auto retransmits = static_cast<double>(tcp.retransmits.value_or(0));
    const auto out_of_order = static_cast<double>(tcp.out_of_order.value_or(0));
    return joined(
        {tcp.limited_by == TcpLimit::unknown ? "" : "limited by the " + limit_text(tcp.limited_by),
         tcp.rtt_us == 0 ? ""
                         : "rtt " + rtt_text(tcp.rtt_us) +
                               (is_queued ? " (" + rtt_text(tcp.min_rtt_us) + " at best)" : ""),
         retransmits > 0 ? counted(retransmits, "retransmit") : "",
         out_of_order > 0 ? human_count(out_of_order) + " out of order" : ""},
        ", ");
}

}  // namespace tusk
