// Any frame gets one verdict, and --inner and --filter change only what they should.
//
// An input is a byte that picks the first header, two bytes of segment size, two bytes that were
// on the wire but not captured (in units of 8), and then the frame.
#include <algorithm>

#include "bpf/rates.h"
#include "filter/compile.h"
#include "filter/match.h"
#include "meter/flow_table.h"
#include "source/capture/byte_order.h"
#include "source/datapath/host_datapath.h"
#include "source/datapath/keys.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/cases.h"

namespace tusk::testing {
namespace {

constexpr size_t preamble_size = 5;

struct Parsed {
    tusk_percpu percpu;
    std::optional<FlowKey> key;
};

Parsed parse_with(MeterConfig config, const Frame& frame) {
    config.method = Method::exact;
    config.memory = config.trajectory ? 256 << 10 : 32 << 10;
    HostDatapath datapath(config, 1);
    const SharedState& state = datapath.state();
    state.control().flow_rate = TUSK_CERTAIN;
    datapath.feed(0, frame);

    Parsed parsed{state.percpu(0)[0]};
    const tusk_percpu& percpu = parsed.percpu;
    require(percpu.non_ip + percpu.malformed +
                    std::min<uint64_t>(percpu.filtered + percpu.tracked_packets, 1) ==
                1,
            "a frame gets one verdict");
    const FlowTable table(datapath);
    table.for_each_live([&](Slot slot) {
        parsed.key = unpack_key(table.key(slot).key, table.key(slot).tunnel_id);
    });
    require(parsed.key.has_value() == (percpu.tracked_packets > 0),
            "a tracked packet is in the table");
    return parsed;
}

void check_inner(const Parsed& outer, const Parsed& inner) {
    require(outer.percpu.tracked_packets == inner.percpu.tracked_packets &&
                outer.percpu.tracked_bytes == inner.percpu.tracked_bytes,
            "--inner leaves packets and bytes as they are");
    require(!inner.key || inner.key->tunnel != Tunnel::none || inner.key == outer.key,
            "--inner changes the key of tunnelled packets only");
}

}  // namespace

void fuzz_one(std::span<const uint8_t> input) {
    if (input.size() < preamble_size) {
        return;
    }
    constexpr uint16_t protocols[] = {Frame::ethernet, Frame::llc, 0x0800, 0x86dd,
                                      0x8100,          0x8847,     0x8864, 0x0806};
    const auto data = input.subspan(preamble_size);
    const Frame frame{
        .data = data,
        .wire_length = static_cast<uint32_t>(data.size()) + 8 * ByteOrder::big().u16(input, 3),
        .protocol = protocols[input[0] % std::size(protocols)],
        .segment_size = ByteOrder::big().u16(input, 1)};

    MeterConfig config;
    config.is_capture = (input[0] & 0x10) != 0;
    const Parsed outer = parse_with(config, frame);
    config.inner = true;
    const Parsed inner = parse_with(config, frame);
    check_inner(outer, inner);

    static const auto filter =
        compile_filter("portrange 0-1023 or src net 10/8 or dst net 2001:db8::/120 and not udp");
    config.filter = filter;
    config.inner = (input[0] & 0x20) != 0;
    if ((input[0] & 0x40) != 0) {  // the taps read headers too
        config.packet_samples_one_in = 1;
        config.trajectory = TrajectoryConfig{.rate = 1};
    }
    const auto& key = config.inner ? inner.key : outer.key;
    require(
        parse_with(config, frame).key == (key && filter_accepts(filter, *key) ? key : std::nullopt),
        "the datapath filters as filter_accepts does");
}

std::vector<Bytes> fuzz_seeds() {
    std::vector<Bytes> seeds;
    for (const PacketCase& packet : packet_cases()) {
        seeds.push_back(Bytes(preamble_size) + packet.frame);
        seeds.push_back(Bytes{0x70} + be16(16) + be16(1) + packet.frame);
    }
    return seeds;
}

}  // namespace tusk::testing
