#include "meter/window_builder.h"

#include "source/datapath/keys.h"
#include "stats/shape/fits.h"
#include "stats/tally.h"

namespace tusk {

WindowBuilder::WindowBuilder(const MeterConfig& config, const Arena& arena, const MissLog& misses,
                             const SweepClock& clock)
    : config_(config),
      clock_(clock),
      estimator_(skips_packets(config.method)
                     ? make_skipping_estimator(config)
                     : make_holding_estimator(config, misses, arena.blueprint().site.cpus)),
      elephants_(estimator_->least_elephant_row(), config.top, config.sort),
      evicted_deltas_kept_whole_(static_cast<double>(arena.slots()) / 8),
      coins_(config.seed + 1) {
    if (config.lifetimes) {
        lifetimes_.emplace(*config.lifetimes, config.seed + 2);
    }
}

FlowKey WindowBuilder::key_of(const tusk_key& key, uint32_t tunnel_id) const {
    const FlowKey unpacked = unpack_key(key, tunnel_id);
    return config_.grouping.is_flow() ? unpacked : config_.grouping.apply(unpacked);
}

void WindowBuilder::settle(const TrackedFlow& flow, bool evicted) {
    if (flow.unreported().packets == 0) {
        return;
    }
    ElephantList::Row row = estimator_->row_of(flow);
    row.evicted = evicted;
    elephants_.add(row);
    if (config_.deltas) {
        add_delta(flow, evicted);
    }
    flow.ledger.reported = flow.counts;
    flow.ledger.window_doubt = 0;
}

void WindowBuilder::add_delta(const TrackedFlow& flow, bool evicted) {
    // The start of a flood evicts many tables' worth of flows. A shrinking sample stands for them.
    const double chance =
        evicted ? std::min(1.0, evicted_deltas_kept_whole_ / ++evicted_deltas_) : 1;
    if (chance < 1 && !std::bernoulli_distribution(chance)(coins_)) {
        return;
    }
    FlowDelta delta{.key = key_of(flow.entry.key, flow.entry.tunnel_id),
                    .source = source_of(flow.entry.key),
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
    settle(flow);
    estimator_->end(flow);
    if (lifetimes_ && flow.ledger.flow_rate > 0) {
        lifetimes_->add(probed(flow.ledger));
    }
}

void WindowBuilder::evict(const TrackedFlow& flow) {
    settle(flow, true);
    estimator_->evict(flow);
}

void WindowBuilder::carry_over(const TrackedFlow& flow, bool ends_now) {
    settle(flow);
    if (ends_now) {
        estimator_->end(flow);
    } else {
        estimator_->carry_over(flow);
    }
    if (lifetimes_ && flow.ledger.flow_rate > 0) {
        still_alive_.push_back(probed(flow.ledger));
    }
}

Window WindowBuilder::finish(Sources& sources) {
    Window window{.method = config_.method,
                  .grouping = config_.grouping,
                  .elephant_packets = config_.elephant_packets};
    const std::vector<SourceId> listed = sources.listed();
    sources.report(window);

    std::vector<ElephantList::Row> rows = elephants_.take(window.unlisted);
    estimator_->report(rows, window);
    window.elephants.reserve(rows.size());
    for (const ElephantList::Row& row : rows) {
        window.elephants.push_back({sources.info(source_of(row.key)).place,
                                    key_of(row.key, row.tunnel_id), row.packets, row.bytes});
    }
    keep_top(window, config_.top, config_.sort);

    window.deltas = std::exchange(deltas_, {});
    evicted_deltas_ = 0;
    const auto index_of = [&](SourceId id) { return std::ranges::lower_bound(listed, id); };
    std::erase_if(window.deltas,
                  [&](const FlowDelta& delta) { return index_of(delta.source) == listed.end(); });
    for (FlowDelta& delta : window.deltas) {
        delta.source = static_cast<uint16_t>(index_of(delta.source) - listed.begin());
    }

    window.fits = fit_models(window.size_distribution, config_.elephant_packets);
    if (lifetimes_) {
        window.lifetimes = lifetimes_->result(clock_.latest(), std::exchange(still_alive_, {}));
    }
    window.exact = has_only_exact_figures(window);
    return window;
}

}  // namespace tusk
