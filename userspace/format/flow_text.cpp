#include "format/flow_text.h"

#include <fmt/core.h>

#include "base/text.h"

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
    const bool has_id = key.tunnel != Tunnel::none && key.tunnel != Tunnel::ipip;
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

std::string place_text(const Place& place) {
    constexpr const char* words[] = {"", "in", "out"};
    return joined({place.interface, words[static_cast<size_t>(place.direction)]}, " ");
}

std::string owner_text(const Owner& owner) {
    const std::string process =
        owner.process + (owner.pid == 0 ? "" : fmt::format("[{}]", owner.pid));
    const std::string workload = owner.workload();
    const std::string cgroup = owner.cgroup.substr(owner.cgroup.rfind('/') + 1);
    return joined({process, owner.user, workload.empty() ? cgroup : workload}, " ");
}

}  // namespace tusk
