#include "sink/export/sflow_encoding.h"

#include <algorithm>
#include <span>

#include "sink/export/exported_ifindex.h"

namespace tusk {
namespace {

constexpr uint32_t sflow_version = 5;
constexpr uint32_t unknown_counter = UINT32_MAX;
constexpr uint32_t frame_check_bytes = 4;
constexpr size_t longest_packet_header = 256;

enum : uint32_t { flow_sample_format = 1, counter_sample_format = 2 };
enum : uint32_t { packet_header_format = 1, sampled_ipv4_format = 3, sampled_ipv6_format = 4 };
enum : uint32_t { interface_counters_format = 1 };
enum : uint32_t { header_is_ethernet = 1, header_is_ipv4 = 11, header_is_ipv6 = 12 };
enum : uint32_t { agent_is_ipv4 = 1, agent_is_ipv6 = 2 };
enum : uint32_t { duplex_unknown = 0, status_enabled = 1, status_running = 2 };
enum : uint32_t { snmp_true = 1, snmp_false = 2 };

class XdrWriter {
public:
    XdrWriter& word(uint64_t value) {
        for (const int shift : {24, 16, 8, 0}) {
            bytes_.push_back(static_cast<uint8_t>(value >> shift));
        }
        return *this;
    }
    XdrWriter& hyper(uint64_t value) { return word(value >> 32).word(value); }
    XdrWriter& fixed(std::span<const uint8_t> bytes) {
        bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
        bytes_.resize((bytes_.size() + 3) / 4 * 4);
        return *this;
    }
    XdrWriter& opaque(std::span<const uint8_t> bytes) { return word(bytes.size()).fixed(bytes); }
    XdrWriter& record(uint32_t format, const Xdr& body) { return word(format).opaque(body); }
    Xdr take() { return std::move(bytes_); }

private:
    Xdr bytes_;
};

// Type 0, an interface, in the top byte.
uint32_t data_source(uint32_t ifindex) {
    return ifindex & 0xffffff;
}

uint32_t header_protocol(const PacketSample& packet) {
    if (packet.has_ethernet) {
        return header_is_ethernet;
    }
    return !packet.header.empty() && packet.header.front() >> 4 == 6 ? header_is_ipv6
                                                                     : header_is_ipv4;
}

Xdr packet_header_record(const PacketSample& packet, SflowContent content) {
    const uint32_t stripped = packet.has_ethernet ? frame_check_bytes : 0;
    const size_t most =
        content == SflowContent::headers ? packet.payload_at : longest_packet_header;
    return XdrWriter()
        .word(header_protocol(packet))
        .word(packet.frame_length + stripped)
        .word(stripped)
        .opaque({packet.header.data(), std::min(packet.header.size(), most)})
        .take();
}

Xdr sampled_ip_record(const SampledIp& ip) {
    return XdrWriter()
        .word(ip.bytes)
        .word(ip.key.proto)
        .fixed(ip.key.src.octets())
        .fixed(ip.key.dst.octets())
        .word(ip.key.sport)
        .word(ip.key.dport)
        .word(ip.tcp_flags)
        .word(ip.traffic_class)
        .take();
}

void write_side(XdrWriter& record, const InterfaceCounters::Side& side) {
    record.hyper(side.bytes)
        .word(side.unicast_packets)
        .word(side.multicast_packets.value_or(unknown_counter))
        .word(unknown_counter)  // broadcasts
        .word(side.discards.value_or(unknown_counter))
        .word(side.errors.value_or(unknown_counter));
}

Xdr interface_counters_record(uint32_t ifindex, const InterfaceCounters& counters) {
    XdrWriter record;
    record.word(ifindex)
        .word(static_cast<uint32_t>(counters.type))
        .hyper(counters.bits_per_second)
        .word(duplex_unknown)
        .word(counters.is_enabled * status_enabled + counters.is_running * status_running);
    write_side(record, counters.in);
    record.word(unknown_counter);  // packets of unknown protocols
    write_side(record, counters.out);
    return record.word(counters.is_promiscuous ? snmp_true : snmp_false).take();
}

}  // namespace

Xdr sflow_header(const SflowHeader& header) {
    return XdrWriter()
        .word(sflow_version)
        .word(header.agent.is_ipv6 ? agent_is_ipv6 : agent_is_ipv4)
        .fixed(header.agent.octets())
        .word(0)  // the sub-agent
        .word(header.sequence)
        .word(header.uptime / std::chrono::milliseconds(1))
        .word(header.samples)
        .take();
}

Xdr sflow_flow_sample(const PacketSample& packet, const SflowSamplerState& sampler,
                      SflowContent content) {
    const uint32_t ifindex = exported_ifindex(packet.source);
    const bool is_egress = packet.source.place.direction == Direction::egress;
    XdrWriter sample;
    sample.word(sampler.sequence)
        .word(data_source(ifindex))
        .word(packet.one_in)
        .word(sampler.pool)
        .word(sampler.drops)
        .word(is_egress ? 0 : ifindex)
        .word(is_egress ? ifindex : 0)
        .word(packet.ip ? 2 : 1)
        .record(packet_header_format, packet_header_record(packet, content));
    // goflow2 decodes no header but Ethernet's. It and Akvorado go by the last record's length.
    if (packet.ip) {
        sample.record(packet.ip->key.src.is_ipv6 ? sampled_ipv6_format : sampled_ipv4_format,
                      sampled_ip_record(*packet.ip));
    }
    return XdrWriter().record(flow_sample_format, sample.take()).take();
}

Xdr sflow_counter_sample(uint32_t ifindex, uint64_t sequence, const InterfaceCounters& counters) {
    XdrWriter sample;
    sample.word(sequence)
        .word(data_source(ifindex))
        .word(1)
        .record(interface_counters_format, interface_counters_record(ifindex, counters));
    return XdrWriter().record(counter_sample_format, sample.take()).take();
}

}  // namespace tusk
