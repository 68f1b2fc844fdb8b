#pragma once

#include <memory>
#include <string>

#include "source/capture/file_format.h"

namespace tusk {

// One capture, of whichever format and compression its first bytes tell.
class CaptureFile {
public:
    // Throws Error if the stream is no capture.
    explicit CaptureFile(std::unique_ptr<ByteStream> stream);

    // Moves frame() to the next packet; false at the end. Throws CutShort or Error, with the
    // offset.
    bool advance();
    const Frame& frame() const { return frame_; }
    SkippedPackets skipped() const { return format_->skipped(); }

private:
    std::string with_offset(const Error& error) const;

    InputBuffer input_;
    bool is_compressed_;
    std::unique_ptr<FileFormat> format_;
    Frame frame_;
};

}  // namespace tusk
