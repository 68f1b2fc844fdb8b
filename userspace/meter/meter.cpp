#include "meter/meter.h"

#include <algorithm>

#include "source/datapath/keys.h"

namespace tusk {
namespace {

bool evicts(Method method) {
    return method != Method::exact && method != Method::hold;
}

}  // namespace

Meter::Meter(MeterConfig config, Datapath& datapath, Duration start)
    : config_(std::move(config)),
      datapath_(datapath),
      table_(datapath),
      states_(table_, config_.lifetimes.has_value()),
      cells_(datapath.state()),
      sources_(datapath.state()),
      ipsec_(datapath.state().ipsec()),
      clock_(config_, start, datapath.state().layout().site.is_concurrent()),
      control_(config_, datapath.state(), clock_.horizon()),
      misses_(datapath.state(), clock_.horizon()),
      builder_(config_, datapath.state(), misses_, clock_, sources_, start),
      crowded_from_(evicts(config_.method) ? slots_at(crowded_load) : UINT64_MAX),
      crowded_cells_(
          static_cast<uint64_t>(crowded_cell_load * static_cast<double>(cells_.capacity()))),
      pace_(start),
      swept_(start),
      turnover_{.start = start} {}

uint64_t Meter::slots_at(double load) const {
    return static_cast<uint64_t>(load * static_cast<double>(table_.slots()));
}

TrackedFlow Meter::read(Slot slot) const {
    const StoredKey stored = table_.key(slot);
    return {stored,
            stored.hash(datapath_.state().settings()),
            table_.details(slot),
            states_.load(slot),
            states_.sweeps(slot),
            table_.counts(slot)};
}

void Meter::tend(Duration now) {
    builder_.set_time(now);
    take_stock(now);
    free_retired(now);
    if (now >= clock_.next_due()) {
        sweep(now, clock_.take_due(now));
        free_retired(now);
        relax(now);
        ipsec_.tend(now);
    }
    if (is_table_crowded()) {
        make_room(now);
        free_retired(now);
    }
    if (cells_.used() > crowded_cells_) {
        take_stock(now);
        control_.fit_cells(cells_.used());
        remember_rates(now);
    }
}

void Meter::rest_until(Duration now) {
    // Lifetimes need every probe, and the end of an overload needs every sweep.
    const bool is_calm = config_.lifetimes ? table_.occupied() == 0
                                           : cells_.used() == 0 && !misses_.is_recent(swept_);
    if (config_.idle_timeout == Duration::zero() || is_calm) {
        clock_.skip_to(now, next_ending_);
    }
}

void Meter::take_stock(Duration now) {
    const Counts untracked = misses_.update(now, sources_, control_.current());
    turnover_.untracked += untracked;
    control_.note_untracked(untracked);
    pace_.update(now, misses_.totals());
    control_.set_pace(pace_.untracked());
}

// A cell that the flow hash no longer feeds is not a whole flow, so it goes at once.
void Meter::remember_rates(Duration now) {
    control_.remember(now);
    if (const uint8_t step = control_.flow_step(); std::exchange(cell_step_, step) < step) {
        sweep_cells(now);
    }
}

void Meter::sweep(Duration now, uint32_t number) {
    std::vector<Slot> admitted;
    next_ending_ = UINT64_MAX;
    states_.begin_sweep(number);
    for_each_flow([&](Slot slot) {
        if (!states_.is_known(slot)) {
            admitted.push_back(slot);
            return;
        }
        const uint16_t packets = table_.poll_packets(slot);
        const bool has_sent = states_.news(slot, packets) != 0;
        const uint64_t ending = clock_.ending_sweep(has_sent ? number : states_.last_sweep(slot),
                                                    table_.is_closing(slot));
        if (has_sent) {
            states_.note_packets(slot, packets);
        } else if (ending <= clock_.latest_number()) {
            end(slot);
            return;
        }
        next_ending_ = std::min(next_ending_, ending);
    });
    discover_all(now, admitted);
    for_each_of(admitted, [&](Slot slot) {
        states_.note_packets(slot, table_.poll_packets(slot));
        next_ending_ = std::min(next_ending_, clock_.ending_sweep(number, table_.is_closing(slot)));
    });
    states_.end_sweep();
    sweep_cells(now);
}

void Meter::end(Slot slot) {
    table_.retire(slot);
    states_.store(slot, builder_.end(read(slot)));
    --flows_;
    ++turnover_.ended;
    turnover_.stays += clock_.stay(table_.is_closing(slot));
}

void Meter::discover_all(Duration now, const std::vector<Slot>& admitted) {
    // After the new flows were found, so that the miss log has all that they sent untracked.
    take_stock(now);
    // The throttle has only tightened since it was last remembered, and each flow has its own rate.
    const uint8_t unbroken_step = control_.unbroken_step();
    remember_rates(now);
    const Past past{misses_.is_recent(swept_), cells_.used() > 0, unbroken_step,
                    builder_.lives().stamp(swept_)};
    for_each_of(admitted, [&](Slot slot) {
        join_duplicates(slot);
        if (table_.is_live(slot)) {
            discover(slot, past);
        }
    });
    control_.forget_before_horizon(now);
    swept_ = now;
}

void Meter::discover(Slot slot, const Past& past) {
    TrackedFlow flow = read(slot);
    bool is_whole = false;
    if (const std::optional<CellFlow> cell = cells_.take(flow.hash, cell_step_)) {
        // The cell's counts belong to its life, but not to this window's exact part.
        const bool has_first = (flow.details.rule & TUSK_ALSO_IN_CELL) != 0 &&
                               cell->counts.packets >= flow.first().packets &&
                               cell->counts.bytes >= flow.first().bytes;
        flow.state.reported = cell->counts - (has_first ? flow.first() : Counts());
        table_.add_counts(slot, flow.state.reported);
        flow.state.sample_step = cell->is_member ? cell->step : SlotState::not_sampled;
        note_birth(*cell);
        ++turnover_.from_cells;
    } else if (flow.rule() == TUSK_RULE_FLOW_HASH) {
        // Only if the rule was open to it all along is this sure to be the flow's first packet.
        const uint8_t step = std::max(flow.details.step, past.unbroken_step);
        is_whole = control_.samples(flow.hash, step);
        if (is_whole) {
            flow.state.sample_step = step;
            builder_.estimator().note_birth(control_.flow_rate_at(step), 0);
        }
    }
    const bool is_late = past.had_misses && (!is_whole || past.had_cells);
    flow.state.phase = is_late ? SlotState::Phase::late : SlotState::Phase::whole;
    flow.state.missed = builder_.discover(flow);
    states_.store(slot, flow.state);
    states_.note_discovery(slot);
    ++flows_;
    ++turnover_.admitted;
    turnover_.admitting_bytes += flow.details.first_bytes;
    if (flow.rule() != TUSK_RULE_COIN) {
        table_.details(slot).began = is_late ? 0 : past.stamp;
    }
}

void Meter::join_duplicates(Slot slot) {
    while (datapath_.state().layout().site.is_concurrent() && table_.is_live(slot)) {
        const auto duplicate = table_.find_duplicate(slot);
        if (!duplicate) {
            break;
        }
        table_.retire(duplicate->shadowed);
        flows_ -= states_.is_known(duplicate->shadowed) ? 1 : 0;
        const TrackedFlow shadowed = read(duplicate->shadowed);
        if (shadowed.rule() != TUSK_RULE_COIN) {
            table_.details(duplicate->shadowed).began = 0;
        }
        table_.add_counts(duplicate->used, shadowed.unreported());
        states_.store(duplicate->shadowed, {SlotState::Phase::reported, shadowed.counts});
    }
}

void Meter::note_birth(const CellFlow& flow) {
    if (flow.is_new) {
        ++turnover_.new_cells;
        if (flow.is_member) {
            builder_.estimator().note_birth(control_.flow_rate_at(flow.step),
                                            cells_.collision_chance());
        }
    }
}

bool Meter::judge_cell(const CellFlow& flow, bool ends_now) {
    note_birth(flow);
    if (!ends_now && !clock_.has_cell_ended(flow.idle_ticks, flow.is_closing)) {
        return false;
    }
    if (flow.is_member) {
        builder_.estimator().end_keyless(flow.counts, control_.flow_rate_at(flow.step),
                                         cells_.collision_chance());
    }
    ++turnover_.ended;
    turnover_.stays += clock_.stay(flow.is_closing);
    return true;
}

void Meter::sweep_cells(Duration now, bool ends_all) {
    const uint32_t tick = clock_.tick_of(clock_.latest_number());
    for (bool is_done = false; !is_done;) {
        const uint64_t freed =
            cells_.sweep(cell_step_, tick - std::exchange(cell_tick_, tick),
                         [&](const CellFlow& flow) { return judge_cell(flow, ends_all); });
        // The throttle may have tightened meanwhile, and releasing cells eases it.
        control_.remember(now);
        const uint8_t step = control_.flow_step();
        is_done = step <= cell_step_;
        cell_step_ = std::max(cell_step_, step);
        cells_.release(freed);
    }
}

// How often the time since the last regular sweep goes into a flow's stay.
double Meter::turns_of(Duration stay, Duration now) const {
    const Duration elapsed = now - turnover_.start;
    return stay > Duration::zero() && elapsed > Duration::zero()
               ? to_seconds(stay) / to_seconds(elapsed)
               : 1;
}

void Meter::relax(Duration now) {
    const Turnover& past = turnover_;
    // Flows that have not ended yet are taken to stay for the whole timeout.
    const auto flows = static_cast<double>(
        std::max({past.admitted - past.from_cells + past.new_cells, past.ended, uint64_t{1}}));
    const double staying = flows - static_cast<double>(past.ended);
    const double turns = (past.stays + staying) / flows * turns_of(config_.idle_timeout, now);
    slots_per_flow_ = std::clamp(
        static_cast<double>(table_.live()) / static_cast<double>(std::max<uint64_t>(flows_, 1)),
        1.0, 2.0);
    control_.relax({.turns = turns,
                    .admissions = past.admitted,
                    .admitting_bytes = past.admitting_bytes,
                    .new_cells = past.new_cells,
                    .untracked = past.untracked,
                    .slots_per_flow = slots_per_flow_,
                    .live_slots = table_.live()},
                   slots_at(target_load), slots_at(crowded_load));
    turnover_ = {.start = now};
    cell_step_ = std::min(cell_step_, control_.flow_step());
}

void Meter::free_retired(Duration now) {
    table_.begin_waiting();
    const std::vector<Slot> quiet = table_.take_quiet();
    if (quiet.empty()) {
        return;
    }
    for_each_of(quiet, [&](Slot slot) {
        if (table_.counts(slot).packets != states_.load(slot).reported.packets) {
            builder_.add_stragglers(read(slot));
        }
        states_.clear(slot);
    });
    // Freeing slots eases the throttle, and how hard it was must not be forgotten.
    take_stock(now);
    remember_rates(now);
    table_.release(quiet);
}

Window Meter::report(Moment moment, bool is_last) {
    const Duration now = moment.steady;
    builder_.set_time(now);
    sweep(now, clock_.upcoming(now));
    if (is_last) {
        sweep_cells(now, true);
        table_.begin_waiting();
        datapath_.await_grace();
    }
    free_retired(now);
    for_each_flow([&](Slot slot) {
        if (!states_.is_known(slot)) {
            return;  // admitted since the sweep: it belongs to the next window
        }
        const bool ends_now = is_last || !sources_.is_open(source_of(table_.key(slot).key));
        if (ends_now && !is_last) {
            table_.retire(slot);
            --flows_;
        }
        const TrackedFlow flow = read(slot);
        if (flow.rule() != TUSK_RULE_COIN && builder_.lives().is_stale(flow.details.began, now)) {
            table_.details(slot).began = 0;
        }
        states_.store(slot, builder_.carry_over(flow, ends_now));
    });
    take_stock(now);

    Window window = builder_.finish(moment, is_last);
    const Rates rates = control_.current();
    const uint64_t packet = tusk_packet_weight(&datapath_.state().settings());
    window.sampling = {
        .packet_rate = skips_packets(config_.method) ? config_.rate
                       : control_.admits_all()       ? 1
                                                     : rates.coin,
        .flow_rate = rates.flow,
        .bloom_threshold = static_cast<uint32_t>((rates.bloom_threshold + packet - 1) / packet),
        .table_flows = flows_,
        .table_capacity = table_.slots()};
    misses_.start_window(now);
    return window;
}

Window Meter::close_window(Duration now, WallTime wall) {
    return report({now, wall}, false);
}

Window Meter::finish(Duration now, WallTime wall) {
    datapath_.await_grace();
    return report({now, wall}, true);
}

}  // namespace tusk
