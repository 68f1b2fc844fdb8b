#include "source/capture/input_buffer.h"

#include <fmt/core.h>

#include <cstring>

#include "base/human.h"

namespace tusk {
namespace {

// Enough for a first look at each of many files.
constexpr size_t first_buffer_size = 1 << 10;

}  // namespace

InputBuffer::InputBuffer(std::unique_ptr<ByteStream> stream, size_t read_size)
    : stream_(std::move(stream)), read_size_(read_size), buffer_(first_buffer_size) {}

bool InputBuffer::refill(size_t size) {
    if (size > max_record_size) {
        throw Error(fmt::format("a record claims {} bytes and the limit is {}", size,
                                human_memory(max_record_size)));
    }
    if (end_ == buffer_.size() && buffer_.size() < read_size_) {
        buffer_.resize(2 * buffer_.size());
    }
    std::memmove(buffer_.data(), buffer_.data() + start_, end_ - start_);
    discarded_ += start_;
    end_ -= start_;
    start_ = 0;
    while (end_ < size) {
        // Memory follows the bytes that arrive, not the length that a header claims.
        if (end_ == buffer_.size()) {
            buffer_.resize(2 * buffer_.size());
        }
        const size_t count = stream_->read(std::span(buffer_).subspan(end_));
        if (count == 0) {
            return false;
        }
        end_ += count;
    }
    return true;
}

void InputBuffer::throw_cut_short() const {
    throw CutShort(fmt::format("cut short after {} bytes, within a record", discarded_ + end_));
}

}  // namespace tusk
