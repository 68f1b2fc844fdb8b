#include "tests/support/trajectories.h"

#include <algorithm>
#include <random>

namespace tusk::testing {
namespace {

enum class Carrier : uint8_t { tcp, tcp_with_options, udp };
enum class Family : uint8_t { ipv4, ipv4_dont_fragment, ipv6 };

// The frame that holds bytes `from` to `to` of a stream, as its `index`th segment.
Bytes stream_frame(Carrier carrier, Family family, size_t from, size_t to, size_t index,
                   bool is_last) {
    Bytes payload;
    for (size_t at = from; at < to; ++at) {
        payload.push_back(static_cast<uint8_t>(at % 251));
    }
    Layer transport = udp(1, 2, payload);
    if (carrier != Carrier::udp) {
        const Bytes options(carrier == Carrier::tcp ? 0 : 12, 1);
        const size_t flags = (5 + options.size() / 4) << 12 | tcp_ack | (is_last ? 0x09 : 0);
        // The sequence number and the identification both wrap.
        transport = {6, be16(1) + be16(2) + be32(0xfffffe00 + from) + be32(77) + be16(flags) +
                            be16(500) + be16(to) + be16(0) + options + payload};
    }
    if (family == Family::ipv6) {
        return ethernet(ipv6("2001:db8::1", "2001:db8::2", transport));
    }
    return ethernet(ipv4("192.0.2.1", "192.0.2.2", transport,
                         {.fragment = family == Family::ipv4 ? uint16_t{0} : uint16_t{0x4000},
                          .id = static_cast<uint16_t>(0xfffe + index)}));
}

Aggregate cut_stream(Carrier carrier, Family family, size_t length) {
    constexpr uint16_t size = 300;
    Aggregate aggregate{stream_frame(carrier, family, 0, length, 0, true), size};
    for (size_t from = 0; from < length; from += size) {
        const size_t to = std::min(length, from + size);
        aggregate.segments.push_back(
            stream_frame(carrier, family, from, to, from / size, to == length));
    }
    return aggregate;
}

}  // namespace

std::vector<Aggregate> aggregates() {
    std::vector<Aggregate> all;
    for (const Carrier carrier : {Carrier::tcp, Carrier::tcp_with_options, Carrier::udp}) {
        for (const Family family : {Family::ipv4, Family::ipv4_dont_fragment, Family::ipv6}) {
            all.push_back(cut_stream(carrier, family, 1200));
            all.push_back(cut_stream(carrier, family, 1203));
        }
    }
    return all;
}

std::vector<Bytes> random_frames() {
    std::mt19937 random(1);
    std::vector<Bytes> frames;
    for (size_t length = 0; length < 70; ++length) {
        for (const uint16_t proto : std::initializer_list<uint16_t>{6, 6, 17, 1, 132}) {
            Layer inner{proto, Bytes(length)};
            std::ranges::generate(inner.bytes, [&] { return static_cast<uint8_t>(random()); });
            const auto id = static_cast<uint16_t>(random());
            for (const Layer& packet :
                 {ipv4("192.0.2.1", "198.51.100.2", inner, {.id = id}),
                  ipv4("192.0.2.1", "198.51.100.2", inner, {.fragment = 0x4000, .id = id}),
                  ipv4("192.0.2.1", "198.51.100.2", inner, {.fragment = 0x2005, .id = id}),
                  ipv4("192.0.2.1", "198.51.100.2", inner, {.option_words = 1, .id = id}),
                  ipv6("2001:db8:1:2:3:4:5:6", "2001:db8:7:8:9:a:b:c", inner),
                  ipv6("2001:db8::1", "2001:db8::2", ipv6_extension(60, inner))}) {
                frames.push_back(ethernet(packet) + Bytes(3, 0xee));
                frames.push_back(ethernet(vlan(7, packet)) + Bytes(40, 0xee));
            }
        }
    }
    return frames;
}

}  // namespace tusk::testing
