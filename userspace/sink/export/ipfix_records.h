#pragma once

#include <netinet/in.h>

#include <array>
#include <cstdint>
#include <random>
#include <vector>

#include "model/window.h"

namespace tusk {

// A flow holds ICMP of every type. Collectors take a missing type for 0, an echo reply, so tusk
// gives type 255, which is reserved in both versions.
inline constexpr uint16_t unknown_icmp_type_code = 0xffff;

// One flow's traffic in one window, as libfixbuf reads it: in host order, with no gaps.
struct IpfixRecord {
    uint64_t start_ms = 0;
    uint64_t end_ms = 0;
    uint64_t bytes = 0;
    uint64_t packets = 0;
    std::array<uint8_t, 16> src_ipv6{};
    std::array<uint8_t, 16> dst_ipv6{};
    uint32_t src_ipv4 = 0;
    uint32_t dst_ipv4 = 0;
    uint32_t ingress_interface = 0;
    uint32_t egress_interface = 0;
    uint32_t sampling_interval = 1;  // the counts are scaled up already
    uint16_t sport = 0;
    uint16_t dport = 0;
    uint16_t icmpv4_type_code = unknown_icmp_type_code;
    uint16_t icmpv6_type_code = unknown_icmp_type_code;
    uint8_t proto = 0;
    uint8_t is_egress = 0;
    uint8_t src_ipv4_length = 0;
    uint8_t dst_ipv4_length = 0;
    uint8_t src_ipv6_length = 0;
    uint8_t dst_ipv6_length = 0;
    uint8_t ip_version = 4;

    bool is_icmp() const { return proto == IPPROTO_ICMP || proto == IPPROTO_ICMPV6; }
};

// The window's deltas, IPv4 first and ICMP apart. A record holds what was counted of its flow and,
// if the flow is a sample, its share of the keyless traffic, rounded up or down without bias. If
// there is no sample, that traffic gets a record with an empty key. Over a run, the records add
// up to the totals.
std::vector<IpfixRecord> ipfix_records(const Window& window, std::mt19937_64& random);

}  // namespace tusk
