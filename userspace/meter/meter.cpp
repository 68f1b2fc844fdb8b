#include "meter/meter.h"

#include <algorithm>

#include "source/datapath/keys.h"

namespace tusk {
namespace {

// Shares of the table's slots. A crowded table is cut back before the datapath has to brake.
constexpr double crowded_load = 0.84;
constexpr double target_load = 0.68;
constexpr double large_flows_load = 0.20;

bool evicts(Method method) {
    return method != Method::exact && method != Method::hold;
}

}  // namespace

Meter::Meter(MeterConfig config, Datapath& datapath, Duration start)
    : config_(std::move(config)),
      datapath_(datapath),
      table_(datapath),
      ledgers_(table_.slots()),
      sources_(datapath.arena()),
      ipsec_(datapath.arena().ipsec()),
      clock_(config_, start),
      doors_(config_, datapath.arena(), clock_.horizon()),
      misses_(datapath.arena(), clock_.horizon()),
      builder_(config_, datapath.arena(), misses_, clock_),
      crowded_from_(evicts(config_.method) ? flows_at(crowded_load) : UINT64_MAX),
      swept_(start),
      turnover_{.start = start} {}

uint64_t Meter::flows_at(double load) const {
    return static_cast<uint64_t>(load * static_cast<double>(table_.slots()));
}

TrackedFlow Meter::read(Slot slot) {
    return {table_.key(slot), table_.admission(slot), ledgers_[slot], table_.counts(slot)};
}

void Meter::tend(Duration now) {
    free_retired(now);
    if (now >= clock_.next_due()) {
        sweep(now, clock_.take_due(now));
        free_retired(now);
        widen_doors(now);
        ipsec_.tend(now);
    }
    if (is_crowded()) {
        sweep(now, clock_.upcoming(now));
        make_room(now);
        free_retired(now);
    }
}

void Meter::rest_until(Duration now) {
    if (table_.occupied() == 0 || config_.idle_timeout == Duration::zero()) {
        clock_.skip_to(now);
    }
}

void Meter::take_stock(Duration now) {
    misses_.update(now, sources_.since_start(), doors_.current());
}

void Meter::sweep(Duration now, uint32_t number) {
    std::vector<Slot> admitted;
    if (table_.occupied() > 0) {
        table_.for_each_live([&](Slot slot) {
            Ledger& ledger = ledgers_[slot];
            const auto packets = static_cast<uint32_t>(table_.counts(slot).packets);
            if (!ledger.is_known()) {
                admitted.push_back(slot);
            } else if (packets != ledger.seen_packets) {
                ledger.seen_packets = packets;
                ledger.last_sweep = number;
            } else if (clock_.has_ended(ledger.last_sweep,
                                        read_shared(table_.admission(slot).closing) != 0)) {
                end(slot);
            }
        });
    }
    // In this order, the stock has all that the new flows sent before they got in.
    take_stock(now);
    for (const Slot slot : admitted) {
        discover(slot, number);
    }
    doors_.remember(now);
    doors_.forget_before_horizon(now);
    swept_ = now;
}

void Meter::end(Slot slot) {
    table_.retire(slot);
    builder_.end(read(slot));
    ++turnover_.ended;
    turnover_.stay_seconds +=
        to_seconds(std::min(clock_.stay_since(ledgers_[slot].first_sweep), config_.idle_timeout));
}

void Meter::discover(Slot slot, uint32_t sweep_number) {
    join_twins(slot);
    if (!table_.is_live(slot)) {
        return;
    }
    const TrackedFlow flow = read(slot);
    flow.ledger = {.seen_packets = static_cast<uint32_t>(flow.counts.packets),
                   .first_sweep = std::max(sweep_number, 1U),
                   .last_sweep = sweep_number};
    if (flow.admission.door == TUSK_DOOR_FLOW_HASH) {
        // Only if the door was open to it all along is this sure to be the flow's first packet.
        const double rate = std::min(flow.admission_rate(), doors_.unbroken_flow_rate());
        flow.ledger.flow_rate =
            rate == 1 || table_.rank(slot) < rate ? static_cast<float>(rate) : 0;
    }
    builder_.estimator().discover(flow, misses_.is_recent(swept_));
    ++turnover_.admitted;
}

void Meter::join_twins(Slot slot) {
    while (datapath_.arena().blueprint().site.cpus > 1 && table_.is_live(slot)) {
        const auto twins = table_.find_twins(slot);
        if (!twins) {
            break;
        }
        table_.retire(twins->shadowed);
        const TrackedFlow shadowed = read(twins->shadowed);
        table_.add_counts(twins->used, shadowed.unreported());
        shadowed.ledger.reported = shadowed.counts;
    }
}

void Meter::widen_doors(Duration now) {
    const uint64_t untracked = sources_.since_start().totals.untracked_packets;
    const Turnover past = std::exchange(turnover_, {.start = now, .untracked_before = untracked});
    // Flows that have not ended yet are taken to stay for the whole timeout.
    const auto flows = static_cast<double>(std::max({past.admitted, past.ended, uint64_t{1}}));
    const double staying = flows - static_cast<double>(past.ended);
    const double stay = (past.stay_seconds + staying * to_seconds(config_.idle_timeout)) / flows;
    doors_.widen({.elapsed = now - past.start,
                  .stay_seconds = stay,
                  .admissions = past.admitted,
                  .untracked_packets = untracked - past.untracked_before,
                  .flows = table_.live()},
                 flows_at(target_load), flows_at(crowded_load));
}

Standing Meter::standing_of(Slot slot) const {
    return {table_.counts(slot).packets + table_.admission(slot).bloom_level, table_.rank(slot)};
}

void Meter::make_room(Duration now) {
    std::vector<Standing> standings;
    standings.reserve(table_.live());
    table_.for_each_live([&](Slot slot) { standings.push_back(standing_of(slot)); });
    // 1-in-N sampling keeps only its largest flows, and has no doors to narrow.
    const bool keeps_sample = uses_bloom_stages(config_.method);
    const Cut cut =
        choose_cut(std::move(standings),
                   {.flows = flows_at(target_load),
                    .large_flows = flows_at(keeps_sample ? large_flows_load : target_load)});
    if (keeps_sample) {
        doors_.narrow(cut.rank_below, cut.large_from);
    }

    Misses evicted{.narrowest = doors_.current()};
    table_.for_each_live([&](Slot slot) {
        Ledger& ledger = ledgers_[slot];
        if (!ledger.is_known()) {
            return;
        }
        const Standing standing = standing_of(slot);
        if (!cut.keeps(standing)) {
            table_.retire(slot);
            const TrackedFlow flow = read(slot);
            builder_.evict(flow);
            evicted.packets += flow.counts.packets;
            evicted.bytes += flow.counts.bytes;
            evicted.largest_evicted = std::max(evicted.largest_evicted, flow.counts.packets);
        } else if (!cut.is_large(standing)) {
            ledger.flow_rate = std::min(ledger.flow_rate, static_cast<float>(cut.rank_below));
        }
    });
    evicted.evicted_again = cut.large_from > TUSK_BLOOM_MAX_LEVEL ? evicted.largest_evicted : 0;
    misses_.add(now, evicted);
    builder_.estimator().note_cut(evicted.largest_evicted);
    doors_.remember(now);
}

void Meter::free_retired(Duration now) {
    table_.begin_waiting();
    const std::vector<Slot> quiet = table_.take_quiet();
    if (quiet.empty()) {
        return;
    }
    for (const Slot slot : quiet) {
        builder_.add_late(read(slot));  // packets that found the slot just as it was retired
        ledgers_[slot] = {};
    }
    // Freeing slots eases the brake, and how hard it was must not be forgotten.
    take_stock(now);
    doors_.remember(now);
    table_.release(quiet);
}

Window Meter::report(Duration now, bool is_last) {
    sweep(now, clock_.upcoming(now));
    if (is_last) {
        table_.begin_waiting();
        datapath_.await_grace();
    }
    free_retired(now);
    table_.for_each_live([&](Slot slot) {
        if (!ledgers_[slot].is_known()) {
            return;  // admitted since the sweep: it belongs to the next window
        }
        const bool ends_now = is_last || !sources_.is_open(source_of(table_.key(slot).key));
        if (ends_now && !is_last) {
            table_.retire(slot);
        }
        builder_.carry_over(read(slot), ends_now);
    });
    take_stock(now);

    Window window = builder_.finish(sources_, is_last);
    const DoorRates rates = doors_.current();
    const bool skips = skips_packets(config_.method);
    window.sampling = {.packet_rate = skips             ? config_.rate
                                      : rates.flow == 1 ? 1
                                                        : rates.coin,
                       .flow_rate = rates.flow,
                       .bloom_threshold = rates.bloom_threshold,
                       .table_flows = table_.live(),
                       .table_capacity = table_.slots()};
    misses_.start_window(now);
    return window;
}

Window Meter::close_window(Duration now) {
    return report(now, false);
}

Window Meter::finish(Duration now) {
    datapath_.await_grace();
    return report(now, true);
}

}  // namespace tusk
