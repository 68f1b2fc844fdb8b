// Turns a configuration and a memory budget into the datapath's settings.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bpf/settings.h"
#include "model/meter_config.h"

namespace tusk {

// One interface in one direction, or a capture.
using SourceId = uint16_t;

// What the daemon keeps for each slot of the table, and with --lifetimes besides. It comes out of
// the same budget.
inline constexpr size_t slot_state_bytes = 12;
inline constexpr size_t slot_sweeps_bytes = 8;

// Shares of the table's slots, and of the cells. The daemon makes room before the datapath has to
// throttle.
inline constexpr double crowded_load = 0.88;
inline constexpr double target_load = 0.78;  // what it cuts a crowded table back to
inline constexpr double crowded_cell_load = 0.86;

// Where the datapath will run.
struct Site {
    unsigned cpus = 1;
    unsigned sources = 1;
    uint64_t overhead_bytes = 0;  // of the budget, taken by the kernel's own bookkeeping
    uint64_t largest_state = UINT64_MAX;
    bool has_tracepoint = false;
    bool is_preemptible = false;

    // Whether two runs of the datapath can overlap.
    bool is_concurrent() const { return cpus > 1 || is_preemptible; }
};

struct Layout {
    Site site;
    tusk_settings settings{};  // for source 0
    size_t state_bytes = 0;
    size_t ring_bytes = 0;
    size_t eviction_counters = 0;  // of the daemon's EvictionSketch

    size_t slots() const;

    tusk_settings settings_for(SourceId source) const;
};

// Throws UsageError if the budget is too small or too large for the site.
Layout make_layout(const MeterConfig& config, const Site& site);

// Sizes the Bloom stages, and paces their shifts so that a share `fill` stays above zero.
void set_bloom_lines(uint32_t lines, double fill, tusk_settings& settings);

bool uses_bloom_stages(Method method);
bool skips_packets(Method method);

}  // namespace tusk
