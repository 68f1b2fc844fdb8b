// Turns a configuration and a memory budget into the datapath's settings.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bpf/settings.h"
#include "model/meter_config.h"

namespace tusk {

// One interface in one direction, or a capture.
using SourceId = uint16_t;

// What the daemon keeps for each slot of the table. It comes out of the same budget.
inline constexpr size_t ledger_bytes_per_slot = 40;

// Where the datapath will run.
struct Site {
    unsigned cpus = 1;
    unsigned sources = 1;
    uint64_t overhead_bytes = 0;  // of the budget, taken by the kernel's own bookkeeping
    uint64_t largest_arena = UINT64_MAX;
    bool has_tracepoint = false;
    bool is_preemptible = false;
};

struct Blueprint {
    Site site;
    tusk_settings settings{};  // for source 0
    size_t arena_bytes = 0;
    size_t ring_bytes = 0;

    tusk_settings settings_for(SourceId source) const;
};

// Throws UsageError if the budget is too small or too large for the site.
Blueprint make_blueprint(const MeterConfig& config, const Site& site);

bool uses_bloom_stages(Method method);
bool skips_packets(Method method);

}  // namespace tusk
