// Any file gives frames or an Error, the same whether it arrives whole or a few bytes at a time.
#include <sys/mman.h>

#include <string>

#include "base/descriptor.h"
#include "base/log.h"
#include "source/capture/capture_file.h"
#include "source/capture/timeline.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/captures.h"

namespace tusk::testing {
namespace {

// A few compressed bytes can hold millions of frames.
constexpr size_t most_frames = 1000;

// Touches every byte, so that a frame that points outside its buffer is caught.
size_t frame_digest(const Frame& frame) {
    require(frame.data.size() <= frame.wire_length, "no more is captured than was on the wire");
    const std::string copy(frame.data.begin(), frame.data.end());
    return std::hash<std::string>()(copy) + frame.wire_length + frame.protocol;
}

std::vector<size_t> read_in_pieces(std::span<const uint8_t> input) {
    std::vector<size_t> digests;
    try {
        CaptureFile file(stream_of(input, 7));
        while (digests.size() < most_frames && file.advance()) {
            digests.push_back(frame_digest(file.frame()));
        }
    } catch (const Error&) {
        return digests;
    }
    return digests;
}

std::vector<size_t> read_as_file(std::span<const uint8_t> input) {
    const Descriptor file(::memfd_create("capture", 0));
    write_all(file.get(), {reinterpret_cast<const char*>(input.data()), input.size()}, "the input");
    redirect_log([](std::string_view /*line*/) {});
    std::vector<size_t> digests;
    try {
        CaptureReader reader({"/proc/self/fd/" + std::to_string(file.get())});
        Timeline timeline(reader);
        while (digests.size() < most_frames) {
            const WallTime before = timeline.now();
            const Frame* const frame = timeline.next();
            if (frame == nullptr) {
                break;
            }
            require(timeline.now() >= before, "the clock never steps back");
            digests.push_back(frame_digest(*frame));
        }
    } catch (const Error&) {
        require(digests.empty(), "trouble after the first frame is only a warning");
    }
    return digests;
}

}  // namespace

void fuzz_one(std::span<const uint8_t> input) {
    const bool is_same = read_as_file(input) == read_in_pieces(input);
    // zstd unpacks in one step where it can, and then keeps nothing of a damaged frame.
    const bool may_be_zstd = input.size() > 3 && (input[3] == 0xfd || input[3] == 0x18);
    require(is_same || may_be_zstd, "the size of reads does not matter");
}

std::vector<Bytes> fuzz_seeds() {
    const Layer ip = ipv4("192.0.2.1", "192.0.2.2", udp(1, 2));
    const std::pair<uint16_t, Bytes> links[] = {{1, ethernet(ip)},
                                                {0, be32(2) + ip.bytes},
                                                {101, ip.bytes},
                                                {113, sll(ip)},
                                                {276, sll2(ip)}};
    std::vector<Bytes> seeds;
    for (const CaptureBuilder b : {CaptureBuilder{false}, CaptureBuilder{true}}) {
        Bytes pcapng = b.section() + b.interface(127);
        uint32_t interface = 0;
        for (const auto& [link_type, frame] : links) {
            seeds.push_back(b.pcap_header(link_type) + b.pcap_record(100, 2, frame) +
                            b.pcap_record(1, 2, frame, 1500));
            pcapng = std::move(pcapng) +
                     b.interface(link_type, b.option(9, {9}) + b.option(14, b.number(5, 8))) +
                     b.enhanced_packet(++interface, 1ULL << 40, frame);
        }
        seeds.push_back(pcapng + b.section() + b.interface(101) + b.simple_packet(ip.bytes, 28));
        seeds.push_back(gzip(pcapng) + gzip(pcapng));
        seeds.push_back(zstd(pcapng));
    }
    return seeds;
}

}  // namespace tusk::testing
