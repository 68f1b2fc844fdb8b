#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "base/error.h"

namespace tusk {

// The input ends in the middle of something.
class CutShort : public Error {
public:
    using Error::Error;
};

// Bytes in order, read once.
class ByteStream {
public:
    virtual ~ByteStream() = default;
    // Gives at least one byte, or none at the end. Throws Error only once all that came before the
    // trouble has been given.
    virtual size_t read(std::span<uint8_t> into) = 0;
};

// Called before each read with the size of the last, and several times a second while a pipe is
// silent. It may throw.
using ReadObserver = std::function<void(size_t bytes)>;

// "-" is standard input.
std::unique_ptr<ByteStream> open_file_stream(const std::string& path, ReadObserver observer);
// For a regular file among many: it holds a descriptor only during a read.
std::unique_ptr<ByteStream> reopening_file_stream(const std::string& path, ReadObserver observer);

}  // namespace tusk
