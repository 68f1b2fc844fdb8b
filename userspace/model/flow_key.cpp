#include "model/flow_key.h"

#include <netinet/in.h>

#include <bit>

#include "base/hashing.h"

namespace tusk {

bool FlowKey::has_ports() const {
    return !fragment && (proto == IPPROTO_TCP || proto == IPPROTO_UDP || proto == IPPROTO_SCTP);
}

size_t FlowKeyHash::operator()(const FlowKey& key) const {
    using Words = std::array<uint64_t, 2>;
    const auto src = std::bit_cast<Words>(key.src.bytes);
    const auto dst = std::bit_cast<Words>(key.dst.bytes);
    const uint64_t rest = uint64_t{key.sport} << 48 | uint64_t{key.dport} << 32 | key.tunnel_id;
    return mix_words(mix_words(src[0], src[1]) + rest, mix_words(dst[0], dst[1]) + key.proto);
}

std::string protocol_name(uint8_t proto) {
    constexpr std::pair<uint8_t, const char*> names[] = {
        {1, "icmp"},  {2, "igmp"},  {4, "ipip"},   {6, "tcp"},    {17, "udp"},
        {41, "ip6"},  {47, "gre"},  {50, "esp"},   {51, "ah"},    {58, "icmp6"},
        {89, "ospf"}, {103, "pim"}, {112, "vrrp"}, {132, "sctp"},
    };
    for (const auto& [number, name] : names) {
        if (number == proto) {
            return name;
        }
    }
    return std::to_string(proto);
}

}  // namespace tusk
