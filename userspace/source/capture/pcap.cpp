// Classic pcap: a file header, and then a short header before each packet.
#include <fmt/core.h>

#include <optional>

#include "source/capture/byte_order.h"
#include "source/capture/file_format.h"
#include "source/capture/link_layer.h"

namespace tusk {
namespace {

struct PcapDialect {
    ByteOrder order = ByteOrder::little();
    Duration tick{};
    size_t record_header_size = 16;
};

std::optional<PcapDialect> pcap_dialect(std::span<const uint8_t> magic) {
    for (const ByteOrder order : {ByteOrder::little(), ByteOrder::big()}) {
        switch (order.u32(magic, 0)) {
        case 0xa1b2c3d4:
            return PcapDialect{order, std::chrono::microseconds(1)};
        case 0xa1b23c4d:
            return PcapDialect{order, std::chrono::nanoseconds(1)};
        case 0xa1b2cd34:  // the "modified" pcap that some home routers write
            return PcapDialect{order, std::chrono::microseconds(1), 24};
        default:
            break;
        }
    }
    return std::nullopt;
}

class Pcap : public FileFormat {
public:
    bool next(InputBuffer& input, Record& record) override {
        while (input.has(1)) {
            if (decode_link_ == nullptr || starts_another_file(input.require(8))) [[unlikely]] {
                read_file_header(input);
                continue;
            }
            read_record(input, record);
            return true;
        }
        return false;
    }

private:
    // As in `cat *.pcap`: version 2.4 in either byte order, after a magic number.
    static bool starts_another_file(std::span<const uint8_t> start) {
        const uint32_t version = ByteOrder::big().u32(start, 4);
        return (version == 0x00020004 || version == 0x02000400) && pcap_dialect(start);
    }

    void read_file_header(InputBuffer& input) {
        const auto header = input.require(24);
        dialect_ = pcap_dialect(header).value();
        if (const uint16_t major = dialect_.order.u16(header, 4); major != 2) {
            throw Error(fmt::format("pcap version {} is not supported", major));
        }
        // The upper half of the field tells of frame check sequences.
        const auto link_type = static_cast<uint16_t>(dialect_.order.u32(header, 20));
        decode_link_ = find_link_decoder(link_type);
        if (decode_link_ == nullptr) {
            throw UnknownLinkType(link_type);
        }
        snap_length_ = dialect_.order.u32(header, 16);
        input.consume(header.size());
    }

    void read_record(InputBuffer& input, Record& record) const {
        const auto [order, tick, header_size] = dialect_;
        const uint32_t captured = order.u32(input.require(header_size), 8);
        const auto bytes = input.require(header_size + captured);
        record.data = bytes.subspan(header_size);
        record.original_length = order.u32(bytes, 12);
        record.snap_length = snap_length_;
        record.decode_link = decode_link_;
        record.time =
            WallTime(std::chrono::seconds(order.u32(bytes, 0))) + order.u32(bytes, 4) * tick;
        input.consume(bytes.size());
    }

    PcapDialect dialect_;
    uint32_t snap_length_ = 0;
    LinkDecoder decode_link_ = nullptr;
};

}  // namespace

std::unique_ptr<FileFormat> recognise_pcap(std::span<const uint8_t> magic) {
    return pcap_dialect(magic) ? std::make_unique<Pcap>() : nullptr;
}

}  // namespace tusk
