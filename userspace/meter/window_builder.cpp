#include "meter/window_builder.h"

#include <algorithm>
#include <utility>

#include "model/packet_sizes.h"
#include "source/datapath/keys.h"
#include "stats/shape/fits.h"
#include "stats/tally.h"

namespace tusk {
namespace {

// Any packet that a hook could not count may have been any flow's.
void allow_for_drops(Window& window) {
    const auto dropped = static_cast<double>(window.totals.dropped);
    for (Elephant& flow : window.elephants) {
        flow.packets.hi += dropped;
        flow.bytes.hi += bytes_in({.hi = dropped}, flow.packets.est, flow.bytes.est).hi;
    }
    window.unlisted.packets += dropped;
    window.unlisted.bytes += dropped * ethernet_mtu;
}

}  // namespace

WindowBuilder::WindowBuilder(const MeterConfig& config, const Arena& arena, const MissLog& misses,
                             const SweepClock& clock)
    : config_(config),
      clock_(clock),
      estimator_(skips_packets(config.method)
                     ? make_skipping_estimator(config)
                     : make_holding_estimator(config, misses, arena.blueprint().site.cpus)),
      elephants_(estimator_->least_elephant_row(), config.top, config.sort),
      slots_(static_cast<double>(arena.slots())),
      coins_(config.seed + 1) {
    if (config.lifetimes) {
        lifetimes_.emplace(*config.lifetimes, config.seed + 2);
    }
}

FlowKey WindowBuilder::key_of(const tusk_key& key, uint32_t tunnel_id) const {
    const FlowKey unpacked = unpack_key(key, tunnel_id);
    return config_.grouping.is_flow() ? unpacked : config_.grouping.apply(unpacked);
}

void WindowBuilder::settle(const TrackedFlow& flow, Fate fate) {
    if (flow.unreported().packets == 0) {
        return;
    }
    const ElephantList::Row row = estimator_->row_of(flow, fate == Fate::evicted);
    if (fate == Fate::present) {
        elephants_.add_present(row);
    } else {
        elephants_.add_departed(row);
    }
    if (config_.deltas) {
        add_delta(flow, chance_of_delta(fate));
    }
    flow.ledger.reported = flow.counts;
    flow.ledger.window_doubt = 0;
}

// The start of a flood evicts many tables' worth of flows, and a long window can end as many.
// Beyond a limit, a shrinking sample stands for them.
double WindowBuilder::chance_of_delta(Fate fate) {
    constexpr double fewest_ended = 500'000;
    switch (fate) {
    case Fate::evicted:
        return std::min(1.0, slots_ / 8 / ++evicted_deltas_);
    case Fate::ended:
        return std::min(1.0, std::max(4 * slots_, fewest_ended) / ++ended_deltas_);
    default:
        return 1;
    }
}

void WindowBuilder::add_delta(const TrackedFlow& flow, double chance) {
    if (chance < 1 && !std::bernoulli_distribution(chance)(coins_)) {
        Counts& left_out = left_out_[source_of(flow.stored.key)];
        left_out.packets += flow.unreported().packets;
        left_out.bytes += flow.unreported().bytes;
        return;
    }
    FlowDelta delta{.key = key_of(flow.stored.key, flow.stored.tunnel_id),
                    .source = source_of(flow.stored.key),
                    .packets = flow.unreported().packets,
                    .bytes = flow.unreported().bytes};
    estimator_->weigh(flow, delta);
    const auto stand_for_others = [chance](double& weighted, float& variance) {
        Extrapolation others;
        others.add(weighted, chance);
        weighted += others.sum;
        variance = static_cast<float>(variance / chance + others.variance);
    };
    stand_for_others(delta.weighted_packets, delta.packets_variance);
    stand_for_others(delta.weighted_bytes, delta.bytes_variance);
    deltas_.push_back(delta);
}

ProbedFlow WindowBuilder::probed(const Ledger& ledger) const {
    return {clock_.time_of(ledger.first_sweep), clock_.time_of(ledger.last_sweep),
            1.0 / ledger.flow_rate};
}

void WindowBuilder::end(const TrackedFlow& flow) {
    settle(flow, Fate::ended);
    estimator_->end(flow);
    if (lifetimes_ && flow.ledger.flow_rate > 0) {
        lifetimes_->add(probed(flow.ledger));
    }
}

void WindowBuilder::evict(const TrackedFlow& flow) {
    settle(flow, Fate::evicted);
    estimator_->evict(flow);
}

void WindowBuilder::carry_over(const TrackedFlow& flow, bool ends_now) {
    settle(flow, Fate::present);
    if (ends_now) {
        estimator_->end(flow);
    } else {
        estimator_->carry_over(flow);
    }
    if (lifetimes_ && flow.ledger.flow_rate > 0) {
        still_alive_.push_back(probed(flow.ledger));
    }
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
    evicted_deltas_ = ended_deltas_ = 0;
}

Window WindowBuilder::finish(Sources& sources, bool is_last) {
    Window window{.method = config_.method,
                  .grouping = config_.grouping,
                  .elephant_packets = config_.elephant_packets};
    const std::vector<SourceId> listed = sources.listed();
    sources.report(window);

    std::vector<ElephantList::Row> rows = elephants_.take(window.unlisted);
    estimator_->report(rows, window, is_last);
    window.elephants.reserve(rows.size());
    for (const ElephantList::Row& row : rows) {
        window.elephants.push_back({sources.info(source_of(row.key)).place,
                                    key_of(row.key, row.tunnel_id), row.packets, row.bytes});
    }
    allow_for_drops(window);
    keep_top(window, config_.top, config_.sort);

    hand_over_deltas(window, listed);
    window.fits = fit_models(window.size_distribution, config_.elephant_packets);
    if (lifetimes_) {
        window.lifetimes = lifetimes_->result(clock_.latest(), std::exchange(still_alive_, {}));
    }
    window.exact = has_only_exact_figures(window);
    return window;
}

}  // namespace tusk
