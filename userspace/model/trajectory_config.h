#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include "base/names.h"
#include "bpf/trajectory_types.h"

namespace tusk {

using TrajectoryKey = std::array<uint8_t, 16>;

// `modular` is the first release's, and stays for agents that must agree with it.
enum class TrajectoryHash : uint8_t { mixed, modular };
template <>
inline constexpr std::array enum_names<TrajectoryHash> = {"mixed", "modular"};

// Labels that were made with a key are remainders too, and read as modular.
inline TrajectoryHash hash_of_label(uint64_t label) {
    return (label & TUSK_MIXED_LABEL_MARK) == TUSK_MIXED_LABEL_MARK ? TrajectoryHash::mixed
                                                                    : TrajectoryHash::modular;
}

struct TrajectoryConfig {
    double rate = 0;
    bool with_flow_keys = false;
    std::optional<TrajectoryKey> key;
    TrajectoryHash hash = TrajectoryHash::mixed;  // unless there is a key

    // Packets whose sampling hash is below this are sampled.
    uint32_t threshold() const {
        return static_cast<uint32_t>(std::max(1.0, std::round(rate * TUSK_TRAJECTORY_A)));
    }
    // The nearest to `rate` that the hash can give.
    double actual_rate() const { return threshold() / static_cast<double>(TUSK_TRAJECTORY_A); }
    bool samples(uint64_t label) const { return label >> TUSK_LABEL_RESIDUE_SHIFT < threshold(); }
};

}  // namespace tusk
