// Builds capture files in memory, piece by piece: pcap_header(1) + pcap_record(0, 0, frame).
#pragma once

#include <cstdint>
#include <optional>

#include "source/capture/byte_stream.h"
#include "tests/support/packets.h"

namespace tusk::testing {

struct CaptureBuilder {
    bool is_big_endian = false;

    Bytes number(uint64_t value, size_t size) const;

    static constexpr uint32_t microseconds = 0xa1b2c3d4;
    static constexpr uint32_t nanoseconds = 0xa1b23c4d;
    Bytes pcap_header(uint32_t link_type, uint32_t magic = microseconds) const;
    Bytes pcap_record(uint32_t seconds, uint32_t fraction, const Bytes& data,
                      std::optional<uint32_t> wire_length = {}) const;

    Bytes block(uint32_t type, const Bytes& body) const;
    Bytes option(uint16_t code, const Bytes& value) const;
    Bytes section() const;
    Bytes interface(uint16_t link_type, const Bytes& options = {}, uint32_t snap_length = 0) const;
    Bytes enhanced_packet(uint32_t interface, uint64_t ticks, const Bytes& data) const;
    Bytes simple_packet(const Bytes& data, size_t wire_length) const;
};

// A packet under the header of Linux SLL or SLL2.
Bytes sll(const Layer& inner, uint16_t device_type = 1);
Bytes sll2(const Layer& inner);

Bytes gzip(const Bytes& plain);
Bytes zstd(const Bytes& plain);

// Gives at most `chunk` bytes a read, as a pipe may. `bytes` must outlive the stream.
std::unique_ptr<ByteStream> stream_of(std::span<const uint8_t> bytes, size_t chunk = SIZE_MAX);

}  // namespace tusk::testing
