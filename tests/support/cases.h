// One table of packets and what tusk must make of each. It is run against the host build, the
// kernel build, and every hook of a live interface.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/names.h"
#include "tests/support/packets.h"

namespace tusk::testing {

enum class Verdict : uint8_t { counted, non_ip, malformed };

struct PacketCase {
    std::string name;
    Bytes frame;  // Ethernet
    Verdict verdict = Verdict::counted;
    FlowKey key;                   // no two counted cases share one
    uint32_t ip_bytes = 0;         // of the outer packet, with --inner too
    std::optional<FlowKey> inner;  // the key with --inner, where that differs

    const FlowKey& expected_key(bool look_inside) const {
        return look_inside && inner ? *inner : key;
    }
};

const std::vector<PacketCase>& packet_cases();

}  // namespace tusk::testing

template <>
inline constexpr std::array tusk::enum_names<tusk::testing::Verdict> = {"counted", "non_ip",
                                                                        "malformed"};
