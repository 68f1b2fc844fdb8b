#pragma once

#include <span>
#include <vector>

#include "bpf/packet.h"
#include "bpf/tap_types.h"
#include "model/samples.h"

namespace tusk {

// What sFlow's tap saw of a frame, made into what was on the wire. Collectors take a packet's size
// from its headers, and those of an aggregate state the length of all its segments, or 0.
class SampledFrame {
public:
    // A packet that is no aggregate is its own last segment.
    enum class Segment : uint8_t { full, last };

    explicit SampledFrame(const tusk_packet_sample& record);

    // Sets the members that describe the packet itself.
    void describe(Segment segment, PacketSample& sample) const;

private:
    void find_layers();
    void remove_jumbo_header();
    void size_segments(const tusk_packet_sample& record);
    SampledIp summary(std::span<uint8_t> header, uint32_t ip_bytes) const;
    size_t payload_at() const;

    uint16_t protocol_;
    uint32_t network_;
    uint32_t frame_length_;
    bool is_aggregate_;
    size_t copied_;
    // Zeros follow the copied bytes, so that a header which they end in is found too.
    std::vector<uint8_t> bytes_;
    std::vector<tusk_layer> layers_;  // the outermost first
    uint32_t full_ip_bytes_ = 0;
    uint32_t last_ip_bytes_ = 0;
};

}  // namespace tusk
