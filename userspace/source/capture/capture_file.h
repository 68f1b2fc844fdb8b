#pragma once

#include <memory>
#include <string>

#include "source/capture/file_format.h"

namespace tusk {

// A file that ends before its header does, as one may that is just being begun.
class NotBegun : public Error {
public:
    explicit NotBegun(bool is_empty);
    bool is_empty() const { return is_empty_; }

private:
    bool is_empty_;
};

struct CaptureOptions {
    std::string_view name;          // a hint at the format of what is no capture
    bool trusts_ip_length = false;  // over a record's original length
    // Large enough to make system calls rare, and small enough to stay in the CPU's cache.
    size_t read_size = 128 << 10;
};

// One capture, of whichever format and compression its first bytes tell.
class CaptureFile {
public:
    // Throws NotBegun, or Error if the stream is no capture.
    explicit CaptureFile(std::unique_ptr<ByteStream> stream, const CaptureOptions& options = {});

    // Moves frame() to the next packet; false at the end. Throws NotBegun, or with the offset
    // CutShort or Error.
    bool advance();
    const Frame& frame() const { return frame_; }
    SkippedPackets skipped() const { return format_->skipped(); }

private:
    bool read_record();
    bool understates_length();
    std::string with_offset(const Error& error) const;

    InputBuffer input_;
    bool is_compressed_;
    std::unique_ptr<FileFormat> format_;
    bool trusts_ip_length_;
    bool keeps_original_lengths_ = false;  // a record has shown that the file's writer does
    Record record_;
    Frame frame_;
};

}  // namespace tusk
