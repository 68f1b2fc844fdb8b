#include "source/datapath/blueprint.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>

#include "base/error.h"
#include "base/human.h"
#include "bpf/state.h"
#include "source/datapath/keys.h"
#include "source/datapath/trajectory_settings.h"

namespace tusk {
namespace {

constexpr uint64_t cache_line = 64;
constexpr uint64_t fewest_buckets = 4;
constexpr uint64_t most_buckets = uint64_t{1} << 26;
constexpr uint64_t arena_bytes_per_bucket =
    sizeof(tusk_bucket) + TUSK_BUCKET_SLOTS * (TUSK_NARROW_CELL + TUSK_WIDE_CELL);
constexpr uint64_t bucket_bytes =
    arena_bytes_per_bucket + TUSK_BUCKET_SLOTS * ledger_bytes_per_slot;

// Up to this load, 32 probes fail about once in 10^9 admissions.
constexpr double load_to_brake_from = 0.87;
constexpr double load_at_hardest_brake = 0.96;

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
           (config.trusts_ip_length ? TUSK_TRUSTS_IP_LENGTH : 0) |
           (adapts ? 0 : TUSK_COUNTS_BRAKING);
}

uint64_t in_gap_units(double packets) {
    return static_cast<uint64_t>(std::llround(std::ldexp(packets, TUSK_GAP_BITS)));
}

tusk_gaps random_gaps(double rate) {
    return {in_gap_units(1), rate < 1 ? in_gap_units(-std::log(2) / std::log1p(-rate)) : 0};
}

// An eighth of the budget for all CPUs, but no more for each than stays in its cache.
uint64_t bloom_counters_per_stage(const MeterConfig& config, unsigned cpus) {
    constexpr uint64_t fewest = 384;
    const uint64_t bytes =
        std::min(config.memory / 8, std::max<uint64_t>(config.memory / 16, 1 << 20));
    const uint64_t counters = bytes / cpus / sizeof(uint16_t);
    return std::clamp<uint64_t>(counters, fewest, TUSK_BLOOM_MAX_COUNTERS) / config.bloom_stages;
}

// Room for the longest IPv6 extension header and those around it, if the budget can spare it.
uint64_t snapshot_bytes(const MeterConfig& config, unsigned cpus) {
    constexpr uint64_t most = 2304;
    const uint64_t share = config.memory / 64 / cpus / cache_line * cache_line;
    return std::clamp<uint64_t>(share, sizeof(tusk_snapshot), most);
}

// Lays out all that comes before the table, and returns where that ends.
uint64_t lay_out_front(const MeterConfig& config, const Site& site, tusk_settings& settings) {
    tusk_layout& layout = settings.layout;
    layout.cpu_mask = std::bit_ceil(site.cpus) - 1;
    layout.lanes = sizeof(tusk_control) + sizeof(tusk_ipsec);
    layout.source_size = static_cast<uint32_t>(sizeof(tusk_lane) * site.cpus);
    layout.source_count = site.sources;
    layout.snapshots = layout.hints = layout.lanes + layout.source_size * site.sources;
    if (site.has_tracepoint) {
        layout.unreadable = layout.hints + TUSK_HINTS * sizeof(uint64_t);
        layout.snapshots =
            static_cast<uint32_t>(whole_lines(layout.unreadable + site.sources * sizeof(uint64_t)));
        layout.snapshot_size = static_cast<uint32_t>(snapshot_bytes(config, site.cpus));
    }
    layout.filter = layout.snapshots + layout.snapshot_size * site.cpus;
    layout.blooms = static_cast<uint32_t>(
        whole_lines(layout.filter + config.filter.size() * sizeof(tusk_filter_test)));
    if (uses_bloom_stages(config.method)) {
        settings.bloom_stages = config.bloom_stages;
        layout.stage_counters = static_cast<uint32_t>(bloom_counters_per_stage(config, site.cpus));
        const uint64_t counters = uint64_t{layout.stage_counters} * config.bloom_stages;
        settings.bloom_zeros =
            static_cast<uint32_t>(static_cast<double>(counters) * (1 - config.bloom_fill));
        layout.bloom_size =
            static_cast<uint32_t>(sizeof(tusk_bloom) + whole_lines(counters * sizeof(uint16_t)));
    }
    return layout.blooms + uint64_t{layout.bloom_size} * site.cpus;
}

// The verifier knows a CPU's number only up to the next power of two, and a filter test's only up
// to 255. What it thinks reachable must lie in the arena, though nothing goes there.
uint64_t reach_for_verifier(const tusk_layout& layout) {
    const uint64_t cpus = layout.cpu_mask + 1;
    return std::max(
        {layout.snapshots + cpus * std::max<uint64_t>(sizeof(tusk_lane), layout.snapshot_size),
         layout.filter + 256 * sizeof(tusk_filter_test),
         layout.blooms + cpus * layout.bloom_size + sizeof(tusk_bloom) + cache_line});
}

uint64_t lay_out_table(uint64_t start, uint64_t buckets, tusk_settings& settings) {
    const uint64_t slots = buckets * TUSK_BUCKET_SLOTS;
    tusk_layout& layout = settings.layout;
    layout.buckets = static_cast<uint32_t>(start);
    layout.bucket_count = static_cast<uint32_t>(buckets);
    layout.narrow_cells = whole_lines(start + buckets * sizeof(tusk_bucket));
    layout.wide_cells = layout.narrow_cells + slots * TUSK_NARROW_CELL;

    const auto slots_at = [&](double load) { return static_cast<double>(slots) * load; };
    settings.brake_from = static_cast<uint32_t>(slots_at(load_to_brake_from));
    settings.brake_scale = static_cast<uint32_t>(
        std::ceil(0x1p24 / slots_at(load_at_hardest_brake - load_to_brake_from)));
    // To the verifier, the last bucket has sixteen slots.
    return layout.wide_cells + (slots + 2) * TUSK_WIDE_CELL;
}

}  // namespace

bool uses_bloom_stages(Method method) {
    return method == Method::adaptive || method == Method::filter;
}

bool skips_packets(Method method) {
    return method == Method::random || method == Method::periodic;
}

tusk_settings Blueprint::settings_for(SourceId source) const {
    tusk_settings result = settings;
    result.source_bits = uint32_t{source} << TUSK_HEAD_SOURCE_SHIFT;
    result.layout.lanes += result.layout.source_size * source;
    return result;
}

Blueprint make_blueprint(const MeterConfig& config, const Site& site) {
    Blueprint blueprint{.site = site};
    tusk_settings& settings = blueprint.settings;
    settings.features = features_of(config) | (site.is_preemptible ? TUSK_PREEMPTIBLE : 0);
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
        blueprint.ring_bytes =
            std::clamp<uint64_t>(std::bit_floor(config.memory / 16), page, 1 << 24);
    }

    const uint64_t front = lay_out_front(config, site, settings);
    const uint64_t fixed = site.overhead_bytes + blueprint.ring_bytes + front + 3 * cache_line;
    const uint64_t beyond_front = std::max(reach_for_verifier(settings.layout), front) - front;
    const uint64_t least =
        fixed + std::max(fewest_buckets, beyond_front / arena_bytes_per_bucket + 1) * bucket_bytes;
    if (config.memory < least) {
        const std::string here = site.cpus > 1 ? fmt::format("for {} possible CPUs and {} sources",
                                                             site.cpus, site.sources)
                                               : "here";
        throw UsageError(fmt::format("--memory {} is too little {}; give it at least {}",
                                     human_memory(static_cast<double>(config.memory)), here,
                                     human_memory(static_cast<double>(std::bit_ceil(least + 1)))));
    }
    const uint64_t buckets = (config.memory - fixed) / bucket_bytes;
    blueprint.arena_bytes = lay_out_table(front, buckets, settings);
    if (buckets > most_buckets || blueprint.arena_bytes > site.largest_arena) {
        throw UsageError(fmt::format(
            "--memory {} is more than the datapath can address here; {} will work",
            human_memory(static_cast<double>(config.memory)),
            human_memory(static_cast<double>(std::min(site.largest_arena, uint64_t{64} << 30)))));
    }
    return blueprint;
}

}  // namespace tusk
