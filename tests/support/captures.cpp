#include "tests/support/captures.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

namespace tusk::testing {
namespace {

Bytes padded_to_words(Bytes bytes) {
    bytes.resize((bytes.size() + 3) / 4 * 4);
    return bytes;
}

class MemoryStream : public ByteStream {
public:
    MemoryStream(std::span<const uint8_t> bytes, size_t chunk) : rest_(bytes), chunk_(chunk) {}

    size_t read(std::span<uint8_t> into) override {
        const size_t count = std::min({into.size(), rest_.size(), chunk_});
        std::ranges::copy(rest_.first(count), into.begin());
        rest_ = rest_.subspan(count);
        return count;
    }

private:
    std::span<const uint8_t> rest_;
    size_t chunk_;
};

}  // namespace

Bytes CaptureBuilder::number(uint64_t value, size_t size) const {
    Bytes bytes(size);
    for (size_t i = 0; i < size; ++i) {
        bytes[is_big_endian ? size - 1 - i : i] = static_cast<uint8_t>(value >> 8 * i);
    }
    return bytes;
}

Bytes CaptureBuilder::pcap_header(uint32_t link_type, uint32_t magic) const {
    return number(magic, 4) + number(2, 2) + number(4, 2) + Bytes(8) + number(262144, 4) +
           number(link_type, 4);
}

Bytes CaptureBuilder::pcap_record(uint32_t seconds, uint32_t fraction, const Bytes& data,
                                  std::optional<uint32_t> wire_length) const {
    return number(seconds, 4) + number(fraction, 4) + number(data.size(), 4) +
           number(wire_length ? *wire_length : data.size(), 4) + data;
}

Bytes CaptureBuilder::block(uint32_t type, const Bytes& body) const {
    const Bytes whole = padded_to_words(body);
    const Bytes length = number(whole.size() + 12, 4);
    return number(type, 4) + length + whole + length;
}

Bytes CaptureBuilder::option(uint16_t code, const Bytes& value) const {
    return number(code, 2) + number(value.size(), 2) + padded_to_words(value);
}

Bytes CaptureBuilder::section() const {
    return block(0x0a0d0d0a, number(0x1a2b3c4d, 4) + number(1, 2) + Bytes(2) + Bytes(8, 0xff));
}

Bytes CaptureBuilder::interface(uint16_t link_type, const Bytes& options,
                                uint32_t snap_length) const {
    return block(1, number(link_type, 2) + Bytes(2) + number(snap_length, 4) + options);
}

Bytes CaptureBuilder::enhanced_packet(uint32_t interface, uint64_t ticks, const Bytes& data) const {
    const Bytes size = number(data.size(), 4);
    return block(
        6, number(interface, 4) + number(ticks >> 32, 4) + number(ticks, 4) + size + size + data);
}

Bytes CaptureBuilder::simple_packet(const Bytes& data, size_t wire_length) const {
    return block(3, number(wire_length, 4) + data);
}

Bytes sll(const Layer& inner, uint16_t device_type) {
    return be16(0) + be16(device_type) + be16(6) + Bytes(8, 2) + be16(inner.type) + inner.bytes;
}

Bytes sll2(const Layer& inner) {
    return be16(inner.type) + be16(0) + be32(3) + be16(1) + Bytes{0, 6} + Bytes(8, 2) + inner.bytes;
}

Bytes gzip(const Bytes& plain) {
    z_stream stream{.next_in = plain.data(), .avail_in = static_cast<uInt>(plain.size())};
    deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
    Bytes packed(deflateBound(&stream, plain.size()));
    stream.next_out = packed.data();
    stream.avail_out = static_cast<uInt>(packed.size());
    deflate(&stream, Z_FINISH);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    return packed;
}

Bytes zstd(const Bytes& plain) {
    Bytes packed(ZSTD_compressBound(plain.size()));
    packed.resize(ZSTD_compress(packed.data(), packed.size(), plain.data(), plain.size(), 1));
    return packed;
}

std::unique_ptr<ByteStream> stream_of(std::span<const uint8_t> bytes, size_t chunk) {
    return std::make_unique<MemoryStream>(bytes, chunk);
}

}  // namespace tusk::testing
