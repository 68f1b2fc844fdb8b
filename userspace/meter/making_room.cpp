// The part of Meter that cuts a crowded table back.
#include <algorithm>

#include "meter/meter.h"

namespace tusk {
namespace {

// Of the slots that a cut keeps: what the most active flows get at most, and what they and the
// heaviest get at least, where the flow-hash sample needs slots too.
constexpr double active_share = 0.25;
constexpr double least_favoured_share = 0.4;
// Each packet of a tracked flow that has left the cache costs a miss, which is several times what
// an untracked one costs. Above this rate that adds up to a good part of a core. So a table that
// cannot be exact anyway is then cut to what a second-level cache holds, or a sixteenth of itself.
constexpr double fast_packet_rate = 2e6;
constexpr uint64_t cached_slots = 1 << 14;
constexpr uint64_t growth_between_cuts = 4;
// A larger table's cut is planned on a part of its flows.
constexpr uint64_t most_standings = 1 << 15;

}  // namespace

uint64_t Meter::affordable_slots() const {
    const bool is_fast = pace_.packets() > fast_packet_rate && cells_.capacity() > 0;
    return is_fast ? std::max<uint64_t>(cached_slots, table_.slots() / 16) : table_.slots();
}

bool Meter::has_outgrown_cache() const {
    return table_.live() >= growth_between_cuts * affordable_slots();
}

// All but its place in the sample.
Standing Meter::standing_of(Slot slot) const {
    const Counts counts = table_.counts(slot);
    const auto weight = static_cast<float>(
        tusk_weight(&datapath_.state().settings(), counts.packets, counts.bytes));
    // 1-in-N sampling keeps only its largest flows.
    const uint16_t news = skips_packets(config_.method)
                              ? 0
                              : states_.news(slot, static_cast<uint16_t>(counts.packets));
    return {.weight = weight + static_cast<float>(table_.known_level(slot)),
            .recent_weight = weight * static_cast<float>(news) / static_cast<float>(counts.packets),
            .slots = static_cast<uint8_t>(table_.slots_of(slot))};
}

Meter::Plan Meter::plan_cut() const {
    const uint64_t stride = flows_ / most_standings + 1;
    const uint8_t step = control_.flow_step();
    std::vector<Standing> standings;
    uint64_t visited = 0;
    table_.for_each_live([&](Slot slot) {
        if (!states_.is_known(slot) || visited++ % stride != 0) {
            return;
        }
        const uint64_t hash = table_.hash(slot);
        Standing& flow = standings.emplace_back(standing_of(slot));
        flow.rank = tusk_flow_rank(hash);
        flow.is_sampled = !skips_packets(config_.method) && control_.samples(hash, step);
        flow.needs_slot = flow.is_sampled && !cells_.has_room(hash, table_.counts(slot));
    });
    const uint64_t kept = std::min(slots_at(target_load), affordable_slots());
    const auto part = [&](double share) {
        return static_cast<size_t>(share * static_cast<double>(kept)) / stride;
    };
    const Cut cut =
        choose_cut(standings, {part(1), part(active_share), part(least_favoured_share)});
    return {cut, stride * std::ranges::count_if(standings, [&](const Standing& flow) {
                     return flow.is_sampled && !flow.needs_slot && !cut.favours(flow);
                 })};
}

bool Meter::move_to_cell(Slot slot, const TrackedFlow& flow) {
    const uint32_t tick = clock_.tick_of(states_.last_sweep(slot) + clock_.sweeps_in_tick() - 1);
    return cells_.put(flow.hash,
                      {.counts = flow.counts,
                       .step = flow.state.sample_step,
                       .is_closing = table_.is_closing(slot),
                       .idle_ticks = cell_tick_ - std::min(tick, cell_tick_)},
                      tick > cell_tick_);
}

void Meter::evict_below(const Cut& cut, Duration now) {
    const uint8_t step = control_.flow_step();
    const bool keeps_sample = uses_bloom_stages(config_.method);
    std::vector<Slot> small;
    for_each_flow([&](Slot slot) {
        if (!states_.is_known(slot)) {
            return;
        }
        if (!cut.favours(standing_of(slot))) {
            small.push_back(slot);
        }
        if (const uint16_t packets = table_.poll_packets(slot); states_.news(slot, packets) != 0) {
            states_.note_packets(slot, packets);
        }
    });
    states_.end_sweep();

    Counts evicted;
    Amount most_lost;
    uint64_t most_packets = 0;
    for_each_of(small, [&](Slot slot) {
        if (TrackedFlow flow = read(slot); keeps_sample && control_.samples(flow.hash, step)) {
            flow.state.sample_step = std::max(flow.state.sample_step, step);
            if (!move_to_cell(slot, flow)) {
                states_.store(slot, flow.state);
                return;
            }
        }
        table_.retire(slot);
        --flows_;
        const TrackedFlow flow = read(slot);
        states_.store(slot, builder_.evict(flow));
        evicted += flow.counts;
        most_lost = larger(most_lost, builder_.lost_by(flow));
        most_packets = std::max(most_packets, flow.counts.packets);
    });
    misses_.add_evictions(now, evicted, most_lost, control_.current());
    builder_.estimator().note_cut(most_packets);
}

void Meter::make_room(Duration now) {
    std::vector<Slot> admitted;
    for_each_flow([&](Slot slot) {
        if (!states_.is_known(slot)) {
            admitted.push_back(slot);
        }
    });
    states_.begin_sweep(clock_.upcoming(now));
    discover_all(now, admitted);
    next_ending_ = 0;

    const auto [cut, moving_to_cells] = plan_cut();
    if (uses_bloom_stages(config_.method)) {
        const double share = static_cast<double>(cut.rank_below) / TUSK_CERTAIN;
        control_.tighten(
            step_down_to(share / control_.flow_rate_at(0)), static_cast<uint64_t>(cut.heavy_above),
            static_cast<double>(turnover_.admitting_bytes) * turns_of(config_.idle_timeout, now));
        if (cells_.used() + moving_to_cells > crowded_cells_) {
            control_.fit_cells(cells_.used() + moving_to_cells);
        }
        remember_rates(now);
    }
    evict_below(cut, now);
}

}  // namespace tusk
