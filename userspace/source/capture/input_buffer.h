#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "source/capture/byte_stream.h"

namespace tusk {

// The largest pcap record or pcapng block. Real ones stay under 1 MiB, even with BIG TCP.
inline constexpr size_t max_record_size = 16 << 20;

// A window that slides over a stream, so that records are parsed where they were read.
class InputBuffer {
public:
    // It grows past `read_size` only for a record that needs it.
    InputBuffer(std::unique_ptr<ByteStream> stream, size_t read_size);

    // Whether `size` more bytes exist. This and `require` end the life of earlier views.
    bool has(size_t size) { return size <= end_ - start_ || refill(size); }
    // The next `size` bytes. Throws CutShort, or Error if they are more than max_record_size.
    std::span<const uint8_t> require(size_t size) {
        if (!has(size)) {
            throw_cut_short();
        }
        return view().first(size);
    }
    std::span<const uint8_t> view() const { return {buffer_.data() + start_, end_ - start_}; }
    void consume(size_t size) { start_ += size; }
    // Of the first byte that is not consumed, from the start of the stream.
    uint64_t offset() const { return discarded_ + start_; }
    size_t read_size() const { return read_size_; }

private:
    bool refill(size_t size);
    [[noreturn]] void throw_cut_short() const;

    std::unique_ptr<ByteStream> stream_;
    size_t read_size_;
    std::vector<uint8_t> buffer_;
    size_t start_ = 0;
    size_t end_ = 0;
    uint64_t discarded_ = 0;
};

}  // namespace tusk
