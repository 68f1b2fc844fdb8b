#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sink/export/ipfix_records.h"
#include "sink/export/transport.h"

struct fbInfoModel_st;
struct fBuf_st;

namespace tusk {

// The messages of one IPFIX session (RFC 7011), numbered in order. Each is valid until the next.
class IpfixEncoder {
public:
    explicit IpfixEncoder(size_t message_size);

    ExportMessage templates();
    // The record that gives the sampling interval as 1. It must follow the templates.
    ExportMessage options();
    // As many of the first records as fit and have one template.
    ExportMessage flows(std::span<const IpfixRecord> records);

private:
    void choose_templates(uint16_t internal, uint16_t external);
    ExportMessage emit(size_t records);

    std::vector<uint8_t> message_;
    std::unique_ptr<fbInfoModel_st, void (*)(fbInfoModel_st*)> model_;
    std::unique_ptr<fBuf_st, void (*)(fBuf_st*)> buffer_;  // owns the session and the exporter
};

}  // namespace tusk
