#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "bpf/filter_program.h"
#include "model/lifetime_config.h"
#include "model/trajectory_config.h"
#include "model/window.h"

namespace tusk {

inline constexpr uint32_t default_packet_samples_one_in = 1000;

// What to measure, and with how much memory.
struct MeterConfig {
    Method method = Method::adaptive;
    double rate = 1;  // for hold, random and periodic
    uint64_t memory = 16 << 20;
    Duration idle_timeout = std::chrono::seconds(15);  // 0: flows end only with the input
    uint64_t seed = 0;

    Grouping grouping;
    std::vector<tusk_filter_test> filter;  // empty: every packet
    bool inner = false;
    // A capture does not mark offloaded aggregates.
    bool is_capture = false;

    uint32_t bloom_stages = 3;
    std::optional<double> bloom_fill;  // by default, the method's

    uint64_t elephant_packets = 20;
    // A flow with a large share of its link's bytes is listed too, and any that is larger than a
    // listed one.
    bool lists_by_size = true;
    bool lists_mice = false;  // with `lists_by_size`: as many as `top` has room for
    size_t top = 20;          // elephants that a window must hold; 0 is all
    SortBy sort = SortBy::bytes;
    uint32_t size_counts = 0;  // count flows of each size up to this one
    bool deltas = false;       // fill Window::deltas
    std::optional<LifetimeConfig> lifetimes;

    uint32_t packet_samples_one_in = 0;  // for sFlow; 0 is off
    std::optional<TrajectoryConfig> trajectory;
};

}  // namespace tusk
