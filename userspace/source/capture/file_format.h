#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "source/capture/input_buffer.h"
#include "source/capture/link_layer.h"

namespace tusk {

// Packets that were passed over, by their link type.
using SkippedPackets = std::map<uint16_t, uint64_t>;

// A packet as its file has it. Nothing says that the lengths agree.
struct Record {
    std::span<const uint8_t> data;
    uint32_t original_length = 0;
    uint32_t snap_length = 0;
    LinkDecoder decode_link = nullptr;
    WallTime time;
};

class FileFormat {
public:
    virtual ~FileFormat() = default;
    // Points `record` into `input`, or returns false at the end. A record without a time leaves the
    // time as it was. On an Error, `input` is at the start of the record in question.
    virtual bool next(InputBuffer& input, Record& record) = 0;
    virtual SkippedPackets skipped() const { return {}; }
};

// Each gives null unless `magic`, the first four bytes, is its format's.
std::unique_ptr<FileFormat> recognise_pcap(std::span<const uint8_t> magic);
std::unique_ptr<FileFormat> recognise_pcapng(std::span<const uint8_t> magic);

}  // namespace tusk
