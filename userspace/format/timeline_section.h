#pragma once

#include <functional>
#include "format/terminal.h"
#include "format/time_slices.h"

namespace tusk {

// The busiest window of some stretch, and who had most of it.
struct Spike {
    Busiest window;
    Direction direction = Direction::none;
    std::string largest;     // "tcp 192.0.2.1:443 > 192.0.2.9:50000 (nginx)"
    std::string short_name;  // the same for a table: "192.0.2.9 nginx"
    double share = 0;
};
// Fills in who was largest.
using SpikeExplainer = std::function<void(Spike&)>;

// One for each direction that had traffic, the highest first.
std::vector<Spike> highest_spikes(std::span<const TrafficPoint> points,
                                  const SpikeExplainer& explain);
// "Busiest in: 100 Mbit/s for 5 s from 03:00:05. Largest then: ...", in a report of that period.
std::string spike_text(const Spike& spike, WallTime start, WallTime end);

// The period in about a dozen lines.
std::string timeline_section(std::span<const TrafficPoint> points, const SpikeExplainer& explain,
                             const Style& style);

}  // namespace tusk
