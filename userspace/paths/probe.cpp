#include "paths/probe.h"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "base/error.h"
#include "paths/labeller.h"

namespace tusk::paths {
namespace {

using Octets = std::vector<uint8_t>;

constexpr size_t udp_header_size = 8;
constexpr uint16_t probe_ttl = 64;

void put_words(Octets& bytes, std::initializer_list<uint64_t> words) {
    for (const uint64_t word : words) {
        bytes.insert(bytes.end(), {static_cast<uint8_t>(word >> 8), static_cast<uint8_t>(word)});
    }
}

void put_addresses(Octets& bytes, const FlowKey& key) {
    for (const auto address : {key.src.octets(), key.dst.octets()}) {
        bytes.insert(bytes.end(), address.begin(), address.end());
    }
}

// Never 0, which to UDP means "none". The length is even.
uint16_t checksum_of(std::span<const uint8_t> bytes) {
    uint32_t sum = 0;
    for (size_t i = 0; i < bytes.size(); i += 2) {
        sum += bytes[i] << 8 | bytes[i + 1];
    }
    return static_cast<uint16_t>(0xffff - sum % 0xffff);
}

Octets ip_header(const FlowKey& key, size_t udp_size, uint16_t checksum) {
    Octets header;
    if (key.src.is_ipv6) {
        put_words(header, {0x6000, 0, udp_size, IPPROTO_UDP << 8 | probe_ttl});
    } else {
        put_words(header,
                  {0x4500, 20 + udp_size, 0, 0x4000, probe_ttl << 8 | IPPROTO_UDP, checksum});
    }
    put_addresses(header, key);
    return header;
}

Octets udp_packet(const FlowKey& key, const Octets& payload) {
    const size_t size = udp_header_size + payload.size();
    Octets summed = payload;
    put_addresses(summed, key);
    put_words(summed, {IPPROTO_UDP, size, key.sport, key.dport, size});

    Octets packet = ip_header(key, size, checksum_of(ip_header(key, size, 0)));
    put_words(packet, {key.sport, key.dport, size, checksum_of(summed)});
    packet.insert(packet.end(), payload.begin(), payload.end());
    return packet;
}

Octets numbered_payload(uint64_t number) {
    constexpr std::string_view greeting = "tusk probe";
    Octets payload(greeting.begin(), greeting.end());
    put_words(payload, {number >> 32, number >> 16, number});
    return payload;
}

std::vector<Observation> observe_packet(Labeller& labeller, const Octets& packet, bool is_ipv6) {
    return labeller.observe({.data = packet,
                             .wire_length = static_cast<uint32_t>(packet.size()),
                             .protocol = is_ipv6 ? uint16_t{ETH_P_IPV6} : uint16_t{ETH_P_IP}});
}

}  // namespace

Probe make_probe(const FlowKey& key, const TrajectoryConfig& config) {
    if (key.src.is_ipv6 != key.dst.is_ipv6) {
        throw UsageError("--src and --dst must both be IPv4 or both IPv6");
    }
    Labeller labeller(config);
    for (uint64_t number = 0;; ++number) {
        const Octets payload = numbered_payload(number);
        const Octets packet = udp_packet(key, payload);
        const std::vector<Observation> seen = observe_packet(labeller, packet, key.src.is_ipv6);
        if (seen.empty()) {
            throw UsageError("--dst must be a unicast address: no other is sampled");
        }
        if (config.samples(seen.front().label)) {
            return {key, packet, payload, seen.front().label, config.actual_rate()};
        }
    }
}

}  // namespace tusk::paths
