#include "sink/export/ipfix_records.h"

#include <algorithm>

#include "sink/export/exported_ifindex.h"

namespace tusk {
namespace {

// Shares out the keyless traffic, in proportion to the traffic that each flow stands for. The
// weights alone would be unbiased too, but from few samples their sum is far off.
class Apportioner {
public:
    Apportioner(uint64_t keyless, std::mt19937_64& random)
        : keyless_(keyless), offset_(static_cast<double>(random() >> 11) * 0x1p-53) {}

    // Every flow is enrolled first, and then asked for in the same order.
    void enrol(uint64_t counted, double weighted) { claims_ += claim(counted, weighted); }

    // Shares add up from a uniform start, and each flow gets the whole numbers that its own passes.
    // `served_` ends equal to `claims_` to the last bit, so rounding neither loses nor adds.
    uint64_t figure(uint64_t counted, double weighted) {
        served_ += claim(counted, weighted);
        const double due = claims_ > 0 ? static_cast<double>(keyless_) * (served_ / claims_) : 0;
        const uint64_t share = std::min(keyless_, static_cast<uint64_t>(due + offset_)) - given_;
        given_ += share;
        return counted + share;
    }

    uint64_t unclaimed() const { return keyless_ - given_; }

private:
    static double claim(uint64_t counted, double weighted) {
        return std::max(weighted - static_cast<double>(counted), 0.0);
    }

    uint64_t keyless_;
    double offset_;
    double claims_ = 0;
    double served_ = 0;
    uint64_t given_ = 0;
};

uint32_t ipv4_number(const Address& address) {
    const auto& bytes = address.bytes;
    return uint32_t{bytes[0]} << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

// 0 for a host: collectors take any other length for the route's, and then do not look that up.
uint8_t prefix_length(const Address& address) {
    return address.is_host() ? 0 : address.length;
}

IpfixRecord record_of(const Window& window, size_t source_index, const FlowKey& key) {
    const SourceInfo& source = window.sources[source_index].source;
    const bool is_egress = source.place.direction == Direction::egress;
    return {.start_ms = static_cast<uint64_t>(unix_milliseconds(window.start)),
            .end_ms = static_cast<uint64_t>(unix_milliseconds(window.end)),
            .src_ipv6 = key.src.bytes,
            .dst_ipv6 = key.dst.bytes,
            .src_ipv4 = ipv4_number(key.src),
            .dst_ipv4 = ipv4_number(key.dst),
            .ingress_interface = is_egress ? 0 : exported_ifindex(source),
            .egress_interface = is_egress ? exported_ifindex(source) : 0,
            .sport = key.sport,
            .dport = key.dport,
            .proto = key.proto,
            .is_egress = is_egress,
            .src_ipv4_length = prefix_length(key.src),
            .dst_ipv4_length = prefix_length(key.dst),
            .src_ipv6_length = prefix_length(key.src),
            .dst_ipv6_length = prefix_length(key.dst),
            .ip_version = static_cast<uint8_t>(key.src.is_ipv6 || key.dst.is_ipv6 ? 6 : 4)};
}

}  // namespace

std::vector<IpfixRecord> ipfix_records(const Window& window, std::mt19937_64& random) {
    struct SourceShares {
        Apportioner packets;
        Apportioner bytes;
    };
    std::vector<SourceShares> shares;
    shares.reserve(window.sources.size());
    for (const SourceTotals& source : window.sources) {
        shares.push_back({{source.keyless_packets, random}, {source.keyless_bytes, random}});
    }
    for (const FlowDelta& delta : window.deltas) {
        shares.at(delta.source).packets.enrol(delta.packets, delta.weighted_packets);
        shares.at(delta.source).bytes.enrol(delta.bytes, delta.weighted_bytes);
    }

    std::vector<IpfixRecord> records;
    records.reserve(window.deltas.size() + shares.size());
    for (const FlowDelta& delta : window.deltas) {
        SourceShares& source = shares[delta.source];
        IpfixRecord& record = records.emplace_back(record_of(window, delta.source, delta.key));
        record.packets = source.packets.figure(delta.packets, delta.weighted_packets);
        record.bytes = source.bytes.figure(delta.bytes, delta.weighted_bytes);
    }
    for (size_t i = 0; i < shares.size(); ++i) {
        if (shares[i].packets.unclaimed() > 0 || shares[i].bytes.unclaimed() > 0) {
            IpfixRecord& record = records.emplace_back(record_of(window, i, FlowKey()));
            record.packets = shares[i].packets.unclaimed();
            record.bytes = shares[i].bytes.unclaimed();
        }
    }
    // A message holds one template's records.
    const auto has_no_icmp = [](const IpfixRecord& record) { return !record.is_icmp(); };
    const auto ipv6 = std::partition(records.begin(), records.end(), [](const IpfixRecord& record) {
        return record.ip_version == 4;
    });
    std::partition(records.begin(), ipv6, has_no_icmp);
    std::partition(ipv6, records.end(), has_no_icmp);
    return records;
}

}  // namespace tusk
