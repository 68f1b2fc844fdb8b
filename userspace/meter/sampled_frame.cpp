#include "meter/sampled_frame.h"

#include <netinet/in.h>

#include <algorithm>

#include "bpf/host.h"
#include "model/packet_sizes.h"
#include "source/datapath/keys.h"

namespace tusk {
namespace {

constexpr uint32_t jumbo_header_bytes = 8;
constexpr uint32_t icmp_header_bytes = 8;
constexpr uint32_t bare_tcp_header_bytes = 20;
constexpr size_t most_sampled_layers = size_t{TUSK_SAMPLE_HEADER_BYTES} / IPV4_BYTES + 1;
// Enough for any header that starts within the copy: IPv4's or TCP's, with options.
constexpr size_t zeros_behind_sample = 60;

bool is_ipv6_layer(const tusk_layer& layer) {
    return (layer.key.head & TUSK_HEAD_IPV6) != 0;
}

// Whether the header of this protocol follows, as it does not in a later fragment.
bool has_transport(const tusk_layer& layer, uint32_t proto) {
    return proto_of(&layer.key) == proto && (layer.key.head & TUSK_HEAD_FRAGMENT) == 0;
}

bool has_icmp_header(const tusk_layer& layer) {
    return has_transport(layer, IPPROTO_ICMP) || has_transport(layer, IPPROTO_ICMPV6);
}

// A sample's bytes, which may end in the middle of a header. What lies beyond them is 0.
class HeaderFields {
public:
    explicit HeaderFields(std::span<uint8_t> bytes) : bytes_(bytes) {}

    uint32_t get(size_t at) const { return at + 2 <= bytes_.size() ? read_16(&bytes_[at]) : 0; }

    void set(size_t at, uint32_t value) {
        if (at + 2 <= bytes_.size()) {
            bytes_[at] = static_cast<uint8_t>(value >> 8);
            bytes_[at + 1] = static_cast<uint8_t>(value);
        }
    }

    void state_ip_length(const tusk_layer& layer, uint32_t ip_bytes) {
        const bool is_ipv6 = is_ipv6_layer(layer);
        const size_t at = layer.network + (is_ipv6 ? 4 : 2);
        const uint32_t length = ip_bytes - (is_ipv6 ? std::min<uint32_t>(ip_bytes, IPV6_BYTES) : 0);
        if (length > longest_stated_length || length == get(at)) {
            return;
        }
        set(at, length);
        if (!is_ipv6) {
            renew_ipv4_checksum(layer);
        }
    }

    // Of a segment that ends at `end`.
    void cut_transport(const tusk_layer& layer, uint32_t end, bool is_last) {
        constexpr uint32_t tcp_push = 0x08;
        if (has_transport(layer, IP_UDP) && layer.transport < end) {
            set(layer.transport + 4, end - layer.transport);
        } else if (has_transport(layer, IP_TCP) && !is_last) {
            const size_t at = layer.transport + TCP_FLAGS_AT - 1;
            set(at, get(at) & ~(TCP_FIN | tcp_push));
        }
    }

private:
    // From scratch, since an aggregate's own may have been left to the device.
    void renew_ipv4_checksum(const tusk_layer& layer) {
        const size_t checksum_at = layer.network + 10;
        set(checksum_at, 0);
        uint32_t sum = 0;
        for (size_t at = layer.network; at < layer.transport; at += 2) {
            sum += get(at);
        }
        sum = (sum & 0xffff) + (sum >> 16);
        set(checksum_at, ~(sum + (sum >> 16)));
    }

    std::span<uint8_t> bytes_;
};

// sFlow can name only Ethernet and IP as a first header. A VLAN tag, say, gets back the Ethernet
// header that a cooked capture took from it, without the addresses.
void put_ethernet_in_front(uint32_t protocol, PacketSample& sample) {
    const uint32_t type =
        protocol == TUSK_LLC ? std::min<uint32_t>(sample.frame_length, ETHER_MAX_LENGTH) : protocol;
    sample.header.insert(sample.header.begin(), ETHERNET_BYTES, 0);
    HeaderFields(sample.header).set(ETHERNET_BYTES - 2, type);
    sample.header.resize(std::min<size_t>(sample.header.size(), TUSK_SAMPLE_HEADER_BYTES));
    sample.frame_length += ETHERNET_BYTES;
    sample.payload_at += ETHERNET_BYTES;
}

}  // namespace

SampledFrame::SampledFrame(const tusk_packet_sample& record)
    : protocol_(record.protocol),
      network_(record.network),
      frame_length_(record.frame_length),
      is_aggregate_(record.segments > 1),
      copied_(record.header_length),
      bytes_(record.header, record.header + copied_) {
    bytes_.resize(copied_ + zeros_behind_sample);
    find_layers();
    if (is_aggregate_) {
        remove_jumbo_header();
    }
    size_segments(record);
}

void SampledFrame::find_layers() {
    const tusk_host_frame frame{.data = bytes_.data(),
                                .available = static_cast<uint32_t>(bytes_.size()),
                                .length = frame_length_,
                                .protocol = protocol_};
    layers_.resize(most_sampled_layers);
    layers_.resize(tusk_host_find_layers(&frame, layers_.data(), most_sampled_layers));
}

// BIG TCP's hop-by-hop header exists only inside the host.
void SampledFrame::remove_jumbo_header() {
    const size_t at = network_ + IPV6_BYTES;
    if (layers_.empty() || at + jumbo_header_bytes > copied_ || !is_ipv6_layer(layers_[0]) ||
        layers_[0].bytes <= IPV6_BYTES + longest_stated_length ||
        layers_[0].transport != at + jumbo_header_bytes) {
        return;
    }
    bytes_[network_ + IPV6_PROTO_AT] = bytes_[at];
    const auto jumbo = bytes_.begin() + static_cast<ptrdiff_t>(at);
    bytes_.erase(jumbo, jumbo + jumbo_header_bytes);
    copied_ -= jumbo_header_bytes;
    frame_length_ -= jumbo_header_bytes;
    find_layers();
}

// Where the figures do not fit full segments and a last one, all get the mean.
void SampledFrame::size_segments(const tusk_packet_sample& record) {
    full_ip_bytes_ = last_ip_bytes_ = (record.bytes + record.segments / 2) / record.segments;
    if (!is_aggregate_ || layers_.empty()) {
        return;
    }
    // The segments have more bytes than the aggregate by their copies of its headers.
    const int64_t others = record.segments - 1;
    const int64_t headers = (int64_t{record.bytes} - (frame_length_ - network_)) / others;
    const int64_t full =
        record.segment_size > 0 ? headers + record.segment_size : record.largest_ip;
    const int64_t last = record.bytes - others * full;
    if (headers > 0 && last > headers && last <= full) {
        full_ip_bytes_ = static_cast<uint32_t>(full);
        last_ip_bytes_ = static_cast<uint32_t>(last);
    }
}

void SampledFrame::describe(Segment segment, PacketSample& sample) const {
    const bool is_last = segment == Segment::last;
    const uint32_t ip_bytes = is_last ? last_ip_bytes_ : full_ip_bytes_;
    const uint32_t end = network_ + ip_bytes;
    sample.frame_length = is_aggregate_ ? end : frame_length_;
    sample.header = bytes_;
    sample.header.resize(std::min<size_t>(copied_, sample.frame_length));
    HeaderFields fields(sample.header);
    for (const tusk_layer& layer : layers_) {
        if (!is_aggregate_) {
            fields.state_ip_length(layer, layer.bytes);  // which changes only a length of 0
        } else if (layer.network < end) {
            // Each datagram of a UDP aggregate can hold a whole inner packet.
            const uint32_t bytes = std::min(layer.bytes, end - layer.network);
            fields.state_ip_length(layer, bytes);
            fields.cut_transport(layer, layer.network + bytes, is_last);
        }
    }
    sample.payload_at = payload_at();
    sample.ip.reset();
    if (!layers_.empty() && (protocol_ != TUSK_ETHERNET || ip_bytes > longest_stated_length)) {
        sample.ip = summary(sample.header, ip_bytes);
    }
    sample.has_ethernet = protocol_ != ETHER_IPV4 && protocol_ != ETHER_IPV6;
    if (sample.has_ethernet && protocol_ != TUSK_ETHERNET) {
        put_ethernet_in_front(protocol_, sample);
    }
}

SampledIp SampledFrame::summary(std::span<uint8_t> header, uint32_t ip_bytes) const {
    const HeaderFields fields(header);
    const tusk_layer& layer = layers_.front();
    SampledIp ip{.key = unpack_key(layer.key, 0),
                 .bytes = ip_bytes,
                 .traffic_class = static_cast<uint8_t>(fields.get(layer.network) >>
                                                       (is_ipv6_layer(layer) ? 4 : 0))};
    if (has_transport(layer, IP_TCP)) {
        ip.tcp_flags = static_cast<uint8_t>(fields.get(layer.transport + TCP_FLAGS_AT - 1));
    } else if (has_icmp_header(layer)) {
        ip.key.sport = static_cast<uint8_t>(fields.get(layer.transport) >> 8);
        ip.key.dport = static_cast<uint8_t>(fields.get(layer.transport));
    }
    return ip;
}

size_t SampledFrame::payload_at() const {
    if (layers_.empty()) {
        return network_;
    }
    const tusk_layer& layer = layers_.back();
    // TCP's own word for its length may lie beyond the copy.
    const uint32_t least = has_icmp_header(layer)         ? icmp_header_bytes
                           : has_transport(layer, IP_TCP) ? bare_tcp_header_bytes
                                                          : 0;
    return std::min(std::max(layer.payload, layer.transport + least), layer.network + layer.bytes);
}

}  // namespace tusk
