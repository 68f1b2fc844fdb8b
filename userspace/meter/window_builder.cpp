#include "meter/window_builder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "source/datapath/keys.h"
#include "stats/shape/fits.h"
#include "stats/shape/size_counts.h"
#include "stats/tally.h"

namespace tusk {
namespace {

// A flow with this share of its link's bytes is an elephant, however few packets it has.
constexpr double elephant_share = 0.01;

// Any packet that a hook could not count may have been any flow's.
void allow_for_drops(Window& window, double largest_packet) {
    const auto dropped = static_cast<double>(window.totals.dropped);
    for (Elephant& flow : window.elephants) {
        flow.packets.hi += dropped;
        flow.bytes.hi += dropped * largest_packet;
    }
    window.unlisted += {dropped, dropped * largest_packet};
}

}  // namespace

WindowBuilder::WindowBuilder(const MeterConfig& config, const SharedState& state,
                             const MissLog& misses, const SweepClock& clock, Sources& sources,
                             Duration start)
    : config_(config),
      settings_(state.settings()),
      misses_(misses),
      clock_(clock),
      sources_(sources),
      now_(start),
      lives_(clock, start, config.grouping.is_flow() && !skips_packets(config.method)),
      tracked_(state.layout().site.sources),
      estimator_(skips_packets(config.method) ? make_skipping_estimator(config, misses)
                                              : make_holding_estimator(config, settings_, misses)),
      elephants_({.top = config.top,
                  .sort = config.sort,
                  .elephant_packets =
                      static_cast<double>(config.elephant_packets) * estimator_->row_scale(),
                  .lists_by_size = config.lists_by_size,
                  .lists_mice = config.lists_mice,
                  .sketch_counters = state.layout().eviction_counters}),
      slots_(static_cast<double>(state.slots())),
      coins_(config.seed + 1) {
    if (config.lifetimes) {
        lifetimes_.emplace(*config.lifetimes, config.seed + 2);
    }
}

FlowKey WindowBuilder::key_of(const StoredKey& stored) const {
    const FlowKey unpacked = unpack_key(stored.key, stored.tunnel_id);
    return config_.grouping.is_flow() ? unpacked : config_.grouping.apply(unpacked);
}

SlotState WindowBuilder::settle(const TrackedFlow& flow, Fate fate, const Amount& forgotten) {
    if (flow.unreported().packets == 0) {
        return flow.state;
    }
    ElephantList::Row row = estimator_->row_of(flow);
    row.packets.hi += forgotten.packets;
    row.bytes.hi += forgotten.bytes;
    row.is_evicted = fate == Fate::evicted;
    row.evicted_at = misses_.in_window().shifts;
    lives_.mark(row, flow, fate == Fate::ended || fate == Fate::cut_short);
    tracked_[source_of(flow.stored.key)] += flow.unreported();
    if (fate == Fate::present || fate == Fate::cut_short) {
        elephants_.add_present(row);
    } else {
        elephants_.add_departed(row);
    }
    if (config_.deltas || observer_ != nullptr) {
        add_delta(flow, fate);
    }
    return {SlotState::Phase::reported, flow.counts, estimator_->missed_in_life(flow),
            flow.state.sample_step};
}

bool WindowBuilder::keep_with_chance(FlowDelta& delta, double chance) {
    if (chance >= 1) {
        return true;
    }
    if (!std::bernoulli_distribution(chance)(coins_)) {
        left_out_[delta.source] += {delta.packets, delta.bytes};
        return false;
    }
    const auto stand_for_others = [chance](double& weighted, float& variance) {
        Extrapolation others;
        others.add(weighted, chance);
        weighted += others.sum;
        variance = static_cast<float>(variance / chance + others.variance);
    };
    stand_for_others(delta.weighted_packets, delta.packets_variance);
    stand_for_others(delta.weighted_bytes, delta.bytes_variance);
    return true;
}

// The start of a flood evicts many tables' worth of flows, and a long window can end as many.
// Beyond a limit, a shrinking sample stands for them: of the evicted, in proportion to bytes.
void WindowBuilder::add_delta(const TrackedFlow& flow, Fate fate) {
    constexpr double fewest_ended = 500'000;
    FlowDelta delta{.source = source_of(flow.stored.key),
                    .packets = flow.unreported().packets,
                    .bytes = flow.unreported().bytes};
    estimator_->weigh(flow, delta);
    if (fate == Fate::evicted) {
        evicted_bytes_ += delta.weighted_bytes;
        if (!keep_with_chance(delta, slots_ / 8 * delta.weighted_bytes / evicted_bytes_)) {
            return;
        }
    }
    delta.key = key_of(flow.stored);
    if (observer_ != nullptr) {
        observer_->add(sources_.info(delta.source).place, delta, lives_.span_in_window(flow, now_));
    }
    if (config_.deltas &&
        (fate != Fate::ended ||
         keep_with_chance(delta, std::max(2 * slots_, fewest_ended) / ++ended_deltas_))) {
        deltas_.push_back(delta);
    }
}

std::optional<ProbedFlow> WindowBuilder::probed(const TrackedFlow& flow) const {
    if (!lifetimes_ || flow.state.sample_step == SlotState::not_sampled) {
        return std::nullopt;
    }
    return ProbedFlow{clock_.time_of(flow.sweeps.first), clock_.time_of(flow.sweeps.last),
                      1 / flow.sample_chance(settings_)};
}

uint64_t WindowBuilder::discover(const TrackedFlow& flow) {
    if (observer_ != nullptr) {
        observer_->note_new_flow(key_of(flow.stored), flow.details.first_tcp_flags);
    }
    const bool is_late =
        flow.state.phase == SlotState::Phase::late && uses_bloom_stages(config_.method);
    return estimator_->discover(
        flow, is_late ? elephants_.note_return(flow.stored, flow.hash) : Amount());
}

SlotState WindowBuilder::end(const TrackedFlow& flow) {
    estimator_->end(flow);
    if (const auto life = probed(flow); life && lifetimes_) {
        lifetimes_->add(*life);
    }
    lives_.end(flow, now_);
    return settle(flow, Fate::ended);
}

SlotState WindowBuilder::evict(const TrackedFlow& flow) {
    lives_.evict(flow);
    estimator_->evict(flow);
    return settle(flow, Fate::evicted);
}

// Its slot no longer says whether it ended or was evicted.
void WindowBuilder::add_stragglers(const TrackedFlow& flow) {
    if (misses_.in_episode().evicted.packets > 0) {
        settle(flow, Fate::evicted, elephants_.forgotten(flow.hash));
    } else {
        settle(flow, Fate::ended);
    }
}

Amount WindowBuilder::lost_by(const TrackedFlow& flow) const {
    return elephants_.counted_so_far(flow.stored, flow.hash) + flow.state.reported.amount();
}

SlotState WindowBuilder::carry_over(const TrackedFlow& flow, bool ends_now) {
    if (ends_now) {
        estimator_->end(flow);
        lives_.end(flow, now_);
    } else {
        estimator_->carry_over(flow);
    }
    if (const auto life = probed(flow)) {
        still_alive_.push_back(*life);
    }
    return settle(flow, ends_now ? Fate::cut_short : Fate::present);
}

// `listed` has the ids of the window's sources. What came late from one that is gone is dropped.
void WindowBuilder::hand_over_deltas(Window& window, const std::vector<SourceId>& listed) {
    window.deltas = std::exchange(deltas_, {});
    std::erase_if(window.deltas, [&](const FlowDelta& delta) {
        return !std::ranges::binary_search(listed, delta.source);
    });
    for (FlowDelta& delta : window.deltas) {
        delta.source =
            static_cast<uint16_t>(std::ranges::lower_bound(listed, delta.source) - listed.begin());
    }
    for (size_t i = 0; i < listed.size(); ++i) {
        const Counts& left_out = left_out_[listed[i]];
        window.sources[i].keyless_packets += left_out.packets;
        window.sources[i].keyless_bytes += left_out.bytes;
    }
    left_out_.clear();
    evicted_bytes_ = ended_deltas_ = 0;
}

void WindowBuilder::list(Window& window, const std::vector<ElephantList::Row>& rows, Moment now) {
    const auto place_of = [this](const StoredKey& stored) {
        return sources_.info(source_of(stored.key)).place;
    };
    window.elephants.reserve(rows.size());
    for (const ElephantList::Row& row : rows) {
        window.elephants.push_back(
            {place_of(row.stored), key_of(row.stored), row.packets, row.bytes});
        lives_.list(row, window.elephants.back(), now);
    }
    for (const FlowLives::Life& life : lives_.take_finished(now.steady)) {
        window.finished.push_back({place_of(life.stored), key_of(life.stored),
                                   wall_time_of(life.span.from, now),
                                   wall_time_of(life.span.to, now), life.counts.amount()});
    }
}

Window WindowBuilder::finish(Moment now, bool is_last) {
    Window window{.method = config_.method,
                  .grouping = config_.grouping,
                  .elephant_packets = config_.elephant_packets};
    const std::vector<SourceId> listed = sources_.listed();
    sources_.report(window, tracked_);
    std::ranges::fill(tracked_, Counts());
    if (observer_ != nullptr) {
        observer_->close_window(listed);
    }

    std::vector<double> elephant_bytes(listed.empty() ? 0 : listed.back() + 1, HUGE_VAL);
    for (size_t i = 0; i < listed.size(); ++i) {
        elephant_bytes[listed[i]] =
            elephant_share * static_cast<double>(window.sources[i].bytes) * estimator_->row_scale();
    }
    auto [rows, unlisted] = elephants_.take(
        [this](uint64_t shifts) { return estimator_->most_untracked(shifts); },
        [&](SourceId source) {
            return source < elephant_bytes.size() ? elephant_bytes[source] : HUGE_VAL;
        });
    window.unlisted = unlisted;
    estimator_->report(rows, window, is_last);
    list(window, rows, now);
    allow_for_drops(window, sources_.largest_mtu());
    keep_top(window, config_.top, config_.sort);

    hand_over_deltas(window, listed);
    fit_counts_to_bins(window.size_counts, window.size_distribution);
    window.fits =
        fit_models(window.size_distribution, config_.elephant_packets, estimator_->row_scale());
    if (lifetimes_) {
        window.lifetimes = lifetimes_->result(clock_.latest(), std::exchange(still_alive_, {}));
    }
    window.exact = has_only_exact_figures(window);
    return window;
}

}  // namespace tusk
