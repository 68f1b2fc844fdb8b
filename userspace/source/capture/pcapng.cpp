// pcapng: blocks in sections. A section has its own byte order and its own interfaces, and an
// interface its own link type and clock.
#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "source/capture/byte_order.h"
#include "source/capture/file_format.h"
#include "source/capture/link_layer.h"

namespace tusk {
namespace {

using Block = std::span<const uint8_t>;

enum BlockType : uint32_t {
    interface_block = 1,
    obsolete_packet_block = 2,
    simple_packet_block = 3,
    enhanced_packet_block = 6,
    section_block = 0x0a0d0d0a,  // the same in both byte orders
};

constexpr size_t block_framing = 12;  // the type, and the length before and after the body
constexpr size_t max_interfaces = 65536;
constexpr uint64_t nanoseconds_per_second = 1'000'000'000;

struct CaptureInterface {
    uint16_t link_type = 0;
    LinkDecoder decode_link = nullptr;
    uint32_t snap_length = 0;
    uint64_t ticks_per_second = 1'000'000;
    uint64_t nanoseconds_per_tick = 1000;  // 0 unless it is a whole number
    int64_t offset_seconds = 0;

    // A power of ten, or with the top bit set a power of two.
    void set_resolution(uint8_t code) {
        const uint64_t base = (code & 0x80) != 0 ? 2 : 10;
        ticks_per_second = 1;
        for (int power = code & 0x7f; power > 0; --power) {
            if (__builtin_mul_overflow(ticks_per_second, base, &ticks_per_second)) {
                throw Error("an interface's time resolution is too fine for 64 bits");
            }
        }
        const bool is_whole = nanoseconds_per_second % ticks_per_second == 0;
        nanoseconds_per_tick = is_whole ? nanoseconds_per_second / ticks_per_second : 0;
    }

    // Held to the years that classic pcap has, 1970 to 2106, so that no sum of times overflows.
    WallTime time_of(uint64_t ticks) const {
        using Wide = __int128_t;
        const Wide since_offset = nanoseconds_per_tick != 0
                                      ? Wide{ticks} * nanoseconds_per_tick
                                      : Wide{ticks} * nanoseconds_per_second / ticks_per_second;
        const Wide time =
            std::clamp<Wide>(since_offset + Wide{offset_seconds} * nanoseconds_per_second, 0,
                             Wide{UINT32_MAX} * nanoseconds_per_second);
        return WallTime(Duration(static_cast<int64_t>(time)));
    }
};

void expect_size(Block body, size_t size) {
    if (body.size() < size) {
        throw Error("a block is too short for what it should hold");
    }
}

class Pcapng : public FileFormat {
public:
    bool next(InputBuffer& input, Record& record) override {
        while (input.has(1)) {
            const Block block = next_block(input);
            const bool has_record = read_block(
                order_.u32(block, 0), block.subspan(8, block.size() - block_framing), record);
            input.consume(block.size());
            if (has_record) {
                has_given_record_ = true;
                return true;
            }
        }
        refuse_if_nothing_was_readable();
        return false;
    }

    SkippedPackets skipped() const override { return skipped_; }

private:
    Block next_block(InputBuffer& input) {
        const Block start = input.require(block_framing);
        if (order_.u32(start, 0) == section_block) {
            order_ = section_order(start);
        }
        const uint32_t length = order_.u32(start, 4);
        if (length < block_framing || length % 4 != 0) {
            throw Error(fmt::format("a block claims the impossible length {}", length));
        }
        const Block block = input.require(length);
        if (order_.u32(block, length - 4) != length) {
            throw Error("the lengths at the two ends of a block differ");
        }
        return block;
    }

    static ByteOrder section_order(Block start) {
        for (const ByteOrder order : {ByteOrder::little(), ByteOrder::big()}) {
            if (order.u32(start, 8) == 0x1a2b3c4d) {
                return order;
            }
        }
        throw Error("a pcapng section has no byte-order mark");
    }

    bool read_block(uint32_t type, Block body, Record& record) {
        switch (type) {
        case enhanced_packet_block:
        case obsolete_packet_block:
            return read_timed_packet(type, body, record);
        case simple_packet_block:
            return read_simple_packet(body, record);
        case interface_block:
            add_interface(body);
            return false;
        case section_block:
            start_section(body);
            return false;
        default:
            return false;
        }
    }

    void start_section(Block body) {
        expect_size(body, 16);
        if (const uint16_t major = order_.u16(body, 4); major != 1) {
            throw Error(fmt::format("pcapng version {} is not supported", major));
        }
        interfaces_.clear();
    }

    void add_interface(Block body) {
        expect_size(body, 8);
        if (interfaces_.size() == max_interfaces) {
            throw Error(
                fmt::format("a section is over the limit of {} interfaces", max_interfaces));
        }
        const uint16_t link_type = order_.u16(body, 0);
        CaptureInterface interface { link_type, find_link_decoder(link_type), order_.u32(body, 4) };
        read_clock_options(body.subspan(8), interface);
        interfaces_.push_back(interface);
        if (interface.decode_link != nullptr) {
            has_known_link_ = true;
        } else {
            unknown_link_ = link_type;
        }
    }

    void read_clock_options(Block options, CaptureInterface& interface) const {
        enum Option : uint16_t { end_of_options = 0, if_tsresol = 9, if_tsoffset = 14 };
        while (!options.empty() && order_.u16(options, 0) != end_of_options) {
            const uint16_t code = order_.u16(options, 0);
            const size_t length = order_.u16(options, 2);
            const size_t padded = 4 + (length + 3) / 4 * 4;
            expect_size(options, padded);
            if (code == if_tsresol && length == 1) {
                interface.set_resolution(options[4]);
            } else if (code == if_tsoffset && length == 8) {
                interface.offset_seconds = static_cast<int64_t>(order_.u64(options, 4));
            }
            options = options.subspan(padded);
        }
    }

    bool read_timed_packet(uint32_t type, Block body, Record& record) {
        constexpr size_t header_size = 20;
        expect_size(body, header_size);
        const CaptureInterface& interface =
            interface_at(type == enhanced_packet_block ? order_.u32(body, 0) : order_.u16(body, 0));
        const uint32_t captured = order_.u32(body, 12);
        expect_size(body, header_size + captured);
        record.time = interface.time_of(uint64_t{order_.u32(body, 4)} << 32 | order_.u32(body, 8));
        record.data = body.subspan(header_size, captured);
        record.original_length = order_.u32(body, 16);
        return adopt_link(interface, record);
    }

    bool read_simple_packet(Block body, Record& record) {
        expect_size(body, 4);
        const CaptureInterface& interface = interface_at(0);
        const size_t snap_length = interface.snap_length != 0 ? interface.snap_length : UINT32_MAX;
        record.original_length = order_.u32(body, 0);
        record.data = body.subspan(
            4, std::min({body.size() - 4, size_t{record.original_length}, snap_length}));
        return adopt_link(interface, record);
    }

    const CaptureInterface& interface_at(uint32_t index) const {
        if (index >= interfaces_.size()) {
            throw Error(fmt::format("a packet names interface {}, which was not described", index));
        }
        return interfaces_[index];
    }

    bool adopt_link(const CaptureInterface& interface, Record& record) {
        if (interface.decode_link == nullptr) {
            ++skipped_[interface.link_type];
            return false;
        }
        record.snap_length = interface.snap_length;
        record.decode_link = interface.decode_link;
        return true;
    }

    void refuse_if_nothing_was_readable() const {
        if (!has_given_record_ && !skipped_.empty()) {
            throw UnknownLinkType(skipped_.begin()->first);
        }
        if (!has_known_link_ && unknown_link_) {
            throw UnknownLinkType(*unknown_link_);
        }
    }

    ByteOrder order_ = ByteOrder::little();
    std::vector<CaptureInterface> interfaces_;
    SkippedPackets skipped_;
    std::optional<uint16_t> unknown_link_;
    bool has_known_link_ = false;
    bool has_given_record_ = false;
};

}  // namespace

std::unique_ptr<FileFormat> recognise_pcapng(std::span<const uint8_t> magic) {
    return ByteOrder::little().u32(magic, 0) == section_block ? std::make_unique<Pcapng>()
                                                              : nullptr;
}

}  // namespace tusk
