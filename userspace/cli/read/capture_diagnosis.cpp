#include "cli/read/capture_diagnosis.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.h"
#include "source/capture/inspection.h"

namespace tusk {
namespace {

constexpr uint64_t examined_in_full = 10'000;
constexpr uint64_t longest_stride = 256;

struct EtherType {
    uint16_t number;
    const char* name;
    bool is_chatter = false;  // found on any link, and much of a quiet one
};

constexpr EtherType ether_types[] = {
    {Frame::llc, "802.2 LLC, such as spanning tree", true},
    {0x0806, "ARP", true},
    {0x22f0, "AVTP"},
    {0x8035, "RARP", true},
    {0x8137, "IPX"},
    {0x8808, "flow control", true},
    {0x8809, "LACP", true},
    {0x8847, "MPLS, with neither IP nor Ethernet inside"},
    {0x8848, "MPLS, with neither IP nor Ethernet inside"},
    {0x8863, "PPPoE discovery", true},
    {0x8864, "PPPoE, with no IP inside"},
    {0x888e, "802.1X", true},
    {0x8892, "PROFINET"},
    {0x88a2, "ATA over Ethernet"},
    {0x88a4, "EtherCAT"},
    {0x88b8, "GOOSE"},
    {0x88ba, "IEC 61850 sampled values"},
    {0x88cc, "LLDP", true},
    {0x88e5, "MACsec: capture on the MACsec device instead"},
    {0x88f7, "PTP", true},
    {0x8902, "802.1ag", true},
    {0x8906, "FCoE"},
    {0x8915, "RoCE v1"},
    {0x892f, "HSR"},
    {0x894f, "NSH"},
    {0x9000, "loopback tests", true},
    {0xaefe, "eCPRI"},
};

EtherType look_up_ether_type(uint16_t number) {
    const auto* const known = std::ranges::find(ether_types, number, &EtherType::number);
    return known != std::end(ether_types)
               ? *known
               : EtherType{number, "unknown to tusk; or the capture's link type is wrong"};
}

bool is_much(uint64_t part, uint64_t packets) {
    return part > 0 && 10 * part >= packets;
}

std::string share_of_packets(uint64_t part, uint64_t packets) {
    return fmt::format("{}{:.0f}% of the packets", packets > examined_in_full ? "about " : "",
                       100 * static_cast<double>(part) / static_cast<double>(packets));
}

template <typename Kind>
uint64_t sum_of_kinds(const std::map<Kind, uint64_t>& counts) {
    uint64_t sum = 0;
    for (const auto& [kind, count] : counts) {
        sum += count;
    }
    return sum;
}

template <typename Kind>
Kind commonest_kind(const std::map<Kind, uint64_t>& counts) {
    return std::ranges::max_element(counts, {}, [](const auto& kind) { return kind.second; })
        ->first;
}

}  // namespace

void CaptureDiagnosis::examine(const Frame& frame) {
    const Inspection found = inspect_frame(frame);
    packets_ += weight_;
    if (found.verdict == Inspection::Verdict::not_ip) {
        not_ip_[found.last_type] += weight_;
    } else if (found.verdict == Inspection::Verdict::malformed) {
        malformed_ += weight_;
    } else if (found.ip_end > frame.wire_length) {
        overlong_ += weight_;
    } else if (found.tunnel != Tunnel::none) {
        tunnels_[found.tunnel] += weight_;
    } else if (found.may_be_tunnel) {
        closed_tunnels_ += weight_;
    }
    // A fixed stride could fall in step with the traffic.
    weight_ = packets_ < examined_in_full ? 1 : 1 + random_() % longest_stride;
    countdown_ = weight_;
}

void CaptureDiagnosis::tell(bool enters_tunnels) const {
    tell_of_other_protocols();
    if (is_much(overlong_, packets_)) {
        log_warning(share_of_packets(overlong_, packets_) +
                    " are malformed, with an IP length beyond their frame's original length: if "
                    "they were sliced before the capture, --trust-ip-length counts them");
    }
    if (is_much(malformed_, packets_)) {
        log_warning(share_of_packets(malformed_, packets_) +
                    " are malformed: cut before the end of the IP header, with a version or length "
                    "that cannot be true, or with headers nested past the limit of 16");
    }
    tell_of_tunnels(enters_tunnels);
}

void CaptureDiagnosis::tell_of_other_protocols() const {
    // Chatter is news only where there is little else, and must not hide what is news.
    auto counts = not_ip_;
    std::erase_if(counts,
                  [](const auto& type) { return look_up_ether_type(type.first).is_chatter; });
    const uint64_t all = sum_of_kinds(not_ip_);
    const bool is_news = is_much(sum_of_kinds(counts), packets_);
    if (!is_news && 2 * all <= packets_) {
        return;
    }
    const EtherType type = look_up_ether_type(commonest_kind(is_news ? counts : not_ip_));
    const std::string start = share_of_packets(all, packets_) + " are not IP";
    if (type.number == 0) {
        log_warning(start + ", and have no EtherType");
    } else if (type.number == Frame::llc) {
        log_warning(fmt::format("{}: the commonest are {}", start, type.name));
    } else {
        log_warning(
            fmt::format("{}: the commonest EtherType{} is {:#06x} ({})", start,
                        commonest_kind(not_ip_) == type.number ? "" : " beyond ARP and its like",
                        type.number, type.name));
    }
}

void CaptureDiagnosis::tell_of_tunnels(bool enters_tunnels) const {
    const uint64_t tunnelled = sum_of_kinds(tunnels_);
    if (!enters_tunnels && is_much(tunnelled, packets_)) {
        log_note(fmt::format("{} are in tunnels ({}{}): --inner shows the flows inside",
                             share_of_packets(tunnelled, packets_),
                             tunnels_.size() > 1 ? "most often " : "",
                             name_of(commonest_kind(tunnels_))));
    } else if (enters_tunnels && is_much(closed_tunnels_, packets_)) {
        log_note(share_of_packets(closed_tunnels_, packets_) +
                 " look like a tunnel's but show no IP packet inside, and keep their outer flow");
    } else if (enters_tunnels && tunnelled == 0 && packets_ > 0) {
        log_note(fmt::format("--inner found {} packets in a tunnel that tusk can open",
                             packets_ > examined_in_full ? "few or no" : "no"));
    }
}

}  // namespace tusk
