#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "model/frame.h"
#include "source/capture/input_buffer.h"

namespace tusk {

// Packets that were passed over, by their link type.
using SkippedPackets = std::map<uint16_t, uint64_t>;

class FileFormat {
public:
    virtual ~FileFormat() = default;
    // Points `frame` into `input`, or returns false at the end. A record without a time leaves the
    // frame's as it was. On an Error, `input` is at the start of the record in question.
    virtual bool next(InputBuffer& input, Frame& frame) = 0;
    virtual SkippedPackets skipped() const { return {}; }
};

// Each gives null unless `magic`, the first four bytes, is its format's.
std::unique_ptr<FileFormat> recognise_pcap(std::span<const uint8_t> magic);
std::unique_ptr<FileFormat> recognise_pcapng(std::span<const uint8_t> magic);

}  // namespace tusk
