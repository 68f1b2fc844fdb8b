#include "source/datapath/layout.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>

#include "base/error.h"
#include "base/human.h"
#include "bpf/cell.h"
#include "bpf/rates.h"
#include "source/datapath/keys.h"
#include "source/datapath/trajectory_settings.h"

namespace tusk {
namespace {

constexpr uint64_t cache_line = 64;
constexpr uint64_t fewest_buckets = 4;
constexpr uint64_t most_buckets = uint64_t{1} << 26;
constexpr uint64_t most_groups = 1 << 15;
constexpr uint64_t state_bytes_per_bucket =
    sizeof(tusk_bucket) + TUSK_BUCKET_SLOTS * (sizeof(tusk_entry) + sizeof(tusk_details));

// The paper's fill, and one at which a flow loses less to the shifts.
constexpr double filter_fill = 0.5;
constexpr double adaptive_fill = 0.7;
// The flow-hash sample of `filter`, which has no count of mice of its own.
constexpr double filter_flow_rate = 1.0 / 32;
// Where coin and flow hash share the table. Entry for entry the flow hash says far more about the
// distribution, so the coin gets just enough to keep sums of traffic unbiased.
constexpr double coin_per_flow_rate = 1.0 / 8;

// A part of the budget: `share` of a small one, and once that is `plenty`, 1 / `slowly` of the
// rest.
struct Allowance {
    double share;
    uint64_t plenty;
    uint64_t slowly;
    uint64_t most;

    uint32_t lines(uint64_t memory) const {
        const auto wanted = static_cast<uint64_t>(share * static_cast<double>(memory));
        const uint64_t bytes = std::min({wanted, std::max(plenty, memory / slowly), most});
        return std::max(static_cast<uint32_t>(bytes / cache_line), 2U);
    }
};

// These shrink to a fourteenth of the default budget, in which most flows should have a key.
// 100,000 cells count flows to 0.3%, and the stages must stay in a CPU's cache.
constexpr Allowance for_cells{0.40, 800 << 10, 32, 2 << 20};
constexpr Allowance for_stages{0.12, 256 << 10, 64, 1 << 20};
constexpr Allowance for_evictions{0.025, 64 << 10, 256, 1 << 20};
// `filter` has no cells to pay for, and its stages are all that it has.
constexpr Allowance for_filter_stages{0.125, 1 << 20, 16, 1 << 20};

bool has_cells(const MeterConfig& config) {
    // A cell has no room for the time at which its flow began.
    return config.method == Method::adaptive && !config.lifetimes;
}

uint64_t whole_lines(uint64_t bytes) {
    return (bytes + cache_line - 1) / cache_line * cache_line;
}

uint32_t features_of(const MeterConfig& config) {
    const bool taps = config.packet_samples_one_in > 0 || config.trajectory;
    const bool adapts = uses_bloom_stages(config.method);
    return (config.filter.empty() ? 0 : TUSK_WITH_FILTER) |
           (config.grouping.is_flow() ? 0 : TUSK_WITH_GROUPING) |
           (config.inner ? TUSK_WITH_INNER : 0) | (taps ? TUSK_WITH_TAPS : 0) |
           (skips_packets(config.method) ? TUSK_WITH_SKIPPING : 0) |
           (config.is_capture ? TUSK_READS_CAPTURE : 0) |
           (config.method == Method::adaptive ? TUSK_WEIGHS_BYTES : 0) |
           (adapts ? 0 : TUSK_COUNTS_THROTTLING);
}

uint64_t in_gap_units(double packets) {
    return static_cast<uint64_t>(std::llround(std::ldexp(packets, TUSK_GAP_BITS)));
}

tusk_gaps random_gaps(double rate) {
    return {in_gap_units(1), rate < 1 ? in_gap_units(-std::log(2) / std::log1p(-rate)) : 0};
}

void set_widest_rates(const MeterConfig& config, tusk_settings& settings) {
    const double flow = config.method == Method::hold     ? 0
                        : config.method == Method::filter ? filter_flow_rate
                                                          : 1;
    const double coin = config.method == Method::hold  ? config.rate
                        : skips_packets(config.method) ? 0
                        : has_cells(config)            ? 0.5
                                                       : flow * coin_per_flow_rate;
    const auto fixed_point = [](double chance) {
        return static_cast<uint64_t>(std::ceil(chance * TUSK_CERTAIN));
    };
    settings.widest_flow_rate = fixed_point(flow);
    // That is the chance of one small packet.
    settings.widest_coin_rate =
        fixed_point(coin / static_cast<double>(tusk_stake(&settings, 1, 128)));
}

tusk_throttle throttle_between(double first_load, double last_load, uint64_t places) {
    const auto all = static_cast<double>(places);
    return {static_cast<uint32_t>(std::ceil(all * first_load)),
            static_cast<uint32_t>(std::ceil(0x1p24 / (all * (last_load - first_load))))};
}

// Room for the longest IPv6 extension header and those around it, if the budget can spare it.
uint64_t snapshot_bytes(const MeterConfig& config, unsigned cpus) {
    constexpr uint64_t most = 2304;
    const uint64_t share = config.memory / 64 / cpus / cache_line * cache_line;
    return std::clamp<uint64_t>(share, sizeof(tusk_snapshot), most);
}

// Lays out what depends on the site and the filter, and returns where that ends.
uint64_t lay_out_front(const MeterConfig& config, const Site& site, tusk_settings& settings) {
    tusk_offsets& offsets = settings.offsets;
    offsets.cpu_mask = std::bit_ceil(site.cpus) - 1;
    offsets.percpu = sizeof(tusk_control) + sizeof(tusk_ipsec) + sizeof(tusk_overload);
    offsets.source_size = static_cast<uint32_t>(sizeof(tusk_percpu) * site.cpus);
    offsets.source_count = site.sources;
    offsets.snapshots = offsets.hints = offsets.percpu + offsets.source_size * site.sources;
    if (site.has_tracepoint) {
        offsets.unreadable = offsets.hints + TUSK_HINTS * sizeof(uint64_t);
        offsets.snapshots = static_cast<uint32_t>(
            whole_lines(offsets.unreadable + site.sources * sizeof(uint64_t)));
        offsets.snapshot_size = static_cast<uint32_t>(snapshot_bytes(config, site.cpus));
    }
    offsets.filter = offsets.snapshots + offsets.snapshot_size * site.cpus;
    return whole_lines(offsets.filter + config.filter.size() * sizeof(tusk_filter_test));
}

// Lays out what serves the flows that the table does not hold, from `spare` bytes of the budget.
uint64_t lay_out_overload(const MeterConfig& config, uint64_t start, uint64_t spare,
                          Layout& layout) {
    tusk_settings& settings = layout.settings;
    tusk_offsets& offsets = settings.offsets;
    offsets.bloom = static_cast<uint32_t>(start);
    if (uses_bloom_stages(config.method)) {
        settings.bloom_stages = config.bloom_stages;
        const bool is_filter = config.method == Method::filter;
        set_bloom_lines((is_filter ? for_filter_stages : for_stages).lines(spare),
                        config.bloom_fill.value_or(is_filter ? filter_fill : adaptive_fill),
                        settings);
        layout.eviction_counters = for_evictions.lines(spare) * cache_line / sizeof(uint16_t);
    }
    offsets.cells = offsets.bloom + offsets.bloom_lines * uint32_t{sizeof(tusk_bloom_line)};
    if (has_cells(config)) {
        offsets.cell_lines = for_cells.lines(spare);
        settings.cell_throttle =
            throttle_between(0.88, 0.93, uint64_t{offsets.cell_lines} * TUSK_LINE_CELLS);
    }
    offsets.used_groups = offsets.cells + offsets.cell_lines * uint32_t{sizeof(tusk_cell_line)};
    const uint64_t groups = std::min(config.memory / state_bytes_per_bucket, most_groups);
    return offsets.used_groups + whole_lines(groups / 8 + 1);
}

// The verifier knows a CPU's number only up to the next power of two, and a filter test's only up
// to 255. What it thinks reachable must lie in the shared state, though nothing goes there.
uint64_t reach_for_verifier(const tusk_offsets& offsets) {
    const uint64_t cpus = offsets.cpu_mask + 1;
    return std::max(
        offsets.snapshots + cpus * std::max<uint64_t>(sizeof(tusk_percpu), offsets.snapshot_size),
        offsets.filter + 256 * sizeof(tusk_filter_test));
}

uint64_t lay_out_table(uint64_t start, uint64_t buckets, tusk_settings& settings) {
    const uint64_t slots = buckets * TUSK_BUCKET_SLOTS;
    tusk_offsets& offsets = settings.offsets;
    offsets.group_shift = static_cast<uint32_t>(std::bit_width((buckets - 1) / most_groups));
    offsets.buckets = static_cast<uint32_t>(start);
    offsets.bucket_count = buckets;
    offsets.entries = whole_lines(start + buckets * sizeof(tusk_bucket));
    offsets.details = offsets.entries + slots * sizeof(tusk_entry);
    // Up to the first of these loads, 32 probes fail about once in 10^8 admissions.
    settings.table_throttle = throttle_between(0.90, 0.97, slots);
    // To the verifier, the last bucket has sixteen slots.
    return offsets.details + (slots + 2) * sizeof(tusk_details);
}

}  // namespace

bool uses_bloom_stages(Method method) {
    return method == Method::adaptive || method == Method::filter;
}

bool skips_packets(Method method) {
    return method == Method::random || method == Method::periodic;
}

void set_bloom_lines(uint32_t lines, double fill, tusk_settings& settings) {
    settings.offsets.bloom_lines = lines;
    const double per_shift = fill * lines * int{TUSK_BLOOM_LINE_COUNTERS};
    settings.bloom_batch = static_cast<uint16_t>(
        std::clamp(std::lround(per_shift / int{TUSK_BATCHES_PER_SHIFT}), 1L, long{UINT16_MAX}));
}

size_t Layout::slots() const {
    return settings.offsets.bucket_count * TUSK_BUCKET_SLOTS;
}

tusk_settings Layout::settings_for(SourceId source) const {
    tusk_settings result = settings;
    result.source_bits = uint32_t{source} << TUSK_HEAD_SOURCE_SHIFT;
    result.offsets.percpu += result.offsets.source_size * source;
    return result;
}

Layout make_layout(const MeterConfig& config, const Site& site) {
    Layout layout{.site = site};
    tusk_settings& settings = layout.settings;
    settings.features = features_of(config) | (site.is_preemptible ? TUSK_PREEMPTIBLE : 0);
    set_widest_rates(config, settings);
    std::mt19937_64 secrets(config.seed);
    std::ranges::generate(settings.secret.addend, [&] { return static_cast<uint32_t>(secrets()); });
    set_key_masks(config.grouping, settings);
    settings.skipping = config.method == Method::periodic
                            ? tusk_gaps{in_gap_units(1 / config.rate), 0}
                            : random_gaps(config.rate);
    if (config.packet_samples_one_in > 0) {
        settings.taps.packet_samples = random_gaps(1.0 / config.packet_samples_one_in);
    }
    if (config.trajectory) {
        settings.taps.trajectory = trajectory_settings(*config.trajectory);
    }
    if ((settings.features & TUSK_WITH_TAPS) != 0) {
        const auto page = static_cast<uint64_t>(::getpagesize());
        layout.ring_bytes = std::clamp<uint64_t>(std::bit_floor(config.memory / 16), page, 1 << 24);
    }

    const uint64_t for_site = lay_out_front(config, site, settings);
    const uint64_t outside = site.overhead_bytes + layout.ring_bytes + 2 * cache_line;
    const uint64_t spare = config.memory - std::min(config.memory, outside + for_site);
    const uint64_t front = lay_out_overload(config, for_site, spare, layout);
    const uint64_t fixed = outside + front + layout.eviction_counters * sizeof(uint16_t);
    const uint64_t bucket_bytes =
        state_bytes_per_bucket +
        TUSK_BUCKET_SLOTS * (slot_state_bytes + (config.lifetimes ? slot_sweeps_bytes : 0));
    const uint64_t beyond_front = std::max(reach_for_verifier(settings.offsets), front) - front;
    const uint64_t least =
        fixed + std::max(fewest_buckets, beyond_front / state_bytes_per_bucket + 1) * bucket_bytes;
    if (config.memory < least) {
        const std::string here = site.cpus > 1 ? fmt::format("for {} possible CPUs and {} sources",
                                                             site.cpus, site.sources)
                                               : "here";
        throw UsageError(fmt::format("--memory {} is too little {}; give it at least {}",
                                     human_memory(static_cast<double>(config.memory)), here,
                                     human_memory(static_cast<double>(std::bit_ceil(least + 1)))));
    }
    const uint64_t buckets = (config.memory - fixed) / bucket_bytes;
    layout.state_bytes = lay_out_table(front, buckets, settings);
    if (buckets > most_buckets || layout.state_bytes > site.largest_state) {
        throw UsageError(fmt::format(
            "--memory {} is more than the datapath can address here; {} will work",
            human_memory(static_cast<double>(config.memory)),
            human_memory(static_cast<double>(std::min(site.largest_state, uint64_t{64} << 30)))));
    }
    return layout;
}

}  // namespace tusk
