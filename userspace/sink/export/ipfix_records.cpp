#include "sink/export/ipfix_records.h"

#include <algorithm>
#include <cmath>

#include "sink/export/interface_index.h"

namespace tusk {
namespace {

// Systematic sampling of the fractions: they add up, from a uniform start, and the figure at which
// their sum passes a whole number is rounded up.
class FairRounder {
public:
    explicit FairRounder(std::mt19937_64& random)
        : carry_(static_cast<double>(random() >> 11) * 0x1p-53) {}

    uint64_t round(double figure) {
        double whole = 0;
        carry_ += std::modf(std::max(figure, 0.0), &whole);
        const double extra = std::floor(carry_);
        carry_ -= extra;
        return static_cast<uint64_t>(whole + extra);
    }

private:
    double carry_;
};

uint32_t ipv4_number(const Address& address) {
    const auto& bytes = address.bytes;
    return uint32_t{bytes[0]} << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

IpfixRecord record_of(const FlowKey& key, const SourceInfo& source) {
    const bool is_egress = source.place.direction == Direction::egress;
    return {.src_ipv6 = key.src.bytes,
            .dst_ipv6 = key.dst.bytes,
            .src_ipv4 = ipv4_number(key.src),
            .dst_ipv4 = ipv4_number(key.dst),
            .ingress_interface = is_egress ? 0 : exported_ifindex(source),
            .egress_interface = is_egress ? exported_ifindex(source) : 0,
            .sport = key.sport,
            .dport = key.dport,
            .proto = key.proto,
            .is_egress = is_egress,
            .src_ipv4_length = key.src.length,
            .dst_ipv4_length = key.dst.length,
            .src_ipv6_length = key.src.length,
            .dst_ipv6_length = key.dst.length,
            .ip_version = static_cast<uint8_t>(key.src.is_ipv6 || key.dst.is_ipv6 ? 6 : 4)};
}

}  // namespace

std::vector<IpfixRecord> ipfix_records(const Window& window, std::mt19937_64& random) {
    FairRounder packets(random);
    FairRounder bytes(random);
    std::vector<IpfixRecord> records;
    records.reserve(window.deltas.size());
    for (const FlowDelta& delta : window.deltas) {
        IpfixRecord record = record_of(delta.key, window.sources.at(delta.source).source);
        record.start_ms = window.start.time_since_epoch() / std::chrono::milliseconds(1);
        record.end_ms = window.end.time_since_epoch() / std::chrono::milliseconds(1);
        record.packets = packets.round(delta.weighted_packets);
        record.bytes = bytes.round(delta.weighted_bytes);
        if (record.packets > 0 || record.bytes > 0) {
            records.push_back(record);
        }
    }
    std::partition(records.begin(), records.end(), [](const auto& record) { return record.ip_version == 4; });
    return records;
}

}  // namespace tusk
