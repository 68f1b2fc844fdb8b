#include "stats/shape/lifetimes.h"

#include <bit>

#include "stats/shape/bias_allowance.h"
#include "stats/shape/survival.h"

namespace tusk {
namespace {

// The Bernoulli schedule repeats after this many probes. A prime shares no period with traffic.
constexpr int64_t schedule_cycle = 65537;

bool toss(std::mt19937_64& coins, double chance) {
    return std::ldexp(double(coins() >> 11), -53) < chance;
}

// The epoch whose probe is the last one at or before `probe`.
size_t epoch_by(int64_t probe) {
    return std::bit_width(uint64_t(std::max<int64_t>(probe, 1))) - 1;
}

int64_t probe_of_epoch(size_t epoch) {
    return int64_t{1} << epoch;
}

}  // namespace

LifetimeStudy::LifetimeStudy(const LifetimeConfig& config, uint64_t seed)
    : config_(config), coins_(seed), epochs_(1) {
    if (config.method == LifetimeMethod::u_ride) {
        schedule_.push_back(0);
        for (int64_t probe = 0; probe < schedule_cycle; ++probe) {
            schedule_.push_back(schedule_.back() + (toss(coins_, config.snapshot_rate) ? 1 : 0));
        }
    }
}

// Each allows for a probe that is timed a little off its beat.
int64_t LifetimeStudy::first_probe_from(Duration time) const {
    const Duration interval = config_.probe_interval;
    return (time + interval - interval / 1024) / interval;
}

int64_t LifetimeStudy::last_probe_by(Duration time) const {
    const Duration interval = config_.probe_interval;
    return (time + interval / 1024) / interval;
}

int64_t LifetimeStudy::snapshots_before(int64_t probe) const {
    return probe / schedule_cycle * schedule_.back() + schedule_[probe % schedule_cycle];
}

std::optional<LifetimeStudy::Life> LifetimeStudy::follow(const ProbedFlow& flow, bool censored,
                                                         std::mt19937_64& coins) const {
    Life life{first_probe_from(flow.first_seen), first_probe_from(flow.last_sent), flow.weight,
              censored};
    if (life.end <= life.first || !toss(coins, config_.subsample)) {
        return std::nullopt;
    }
    // Flows that end together share the luck of a sparse schedule, so they share a group too.
    const bool shares_luck = !schedule_.empty() && config_.snapshot_rate < 1 && !censored;
    life.group = (shares_luck ? uint64_t(life.end) : coins()) % jackknife_groups;
    return life;
}

// A flow is one sample for each snapshot that found it alive.
void LifetimeStudy::tally_every_snapshot(const Life& life, LifeTable& table) const {
    int64_t longest = 0;
    for (size_t row = 0; row < life_rows && life.end - row_start(row) >= life.first; ++row) {
        const int64_t latest = life.end - row_start(row);
        const int64_t earliest = std::max(life.end - row_start(row + 1) + 1, life.first);
        const auto samples = double(snapshots_before(latest + 1) - snapshots_before(earliest));
        table.add(row_start(row), samples, life.weight, life.censored);
        longest = samples > 0 ? row_start(row) : longest;
    }
    if (longest > 0 && !life.censored) {
        table.add_flow(longest);
    }
}

void LifetimeStudy::tally(const Life& life, size_t epoch, LifeTables& tables) const {
    LifeTable& table = tables[life.group];
    const int64_t probe = probe_of_epoch(epoch);
    const auto add_one_sample = [&](int64_t probes) {
        table.add(probes, 1, life.weight, life.censored);
        if (!life.censored) {
            table.add_flow(probes);
        }
    };
    switch (config_.method) {
    case LifetimeMethod::cbm:
        // Flows at the first probe may have been born long before it.
        if (life.first > 1 && life.first <= probe && !life.censored) {
            add_one_sample(life.end - life.first);
        }
        break;
    case LifetimeMethod::ride:
        if (life.first <= probe && probe < life.end) {
            add_one_sample(life.end - probe);
        }
        break;
    case LifetimeMethod::u_ride:
        tally_every_snapshot(life, table);
        break;
    }
}

void LifetimeStudy::Births::add(const Life& life) {
    if (life.first > 1) {
        lives[life.group].add(life.end - life.first, 1, life.weight, life.censored);
    } else {
        before_study += life.weight;
    }
}

void LifetimeStudy::add(const ProbedFlow& flow) {
    const auto life = follow(flow, false, coins_);
    if (!life) {
        return;
    }
    births_->add(*life);
    if (config_.method == LifetimeMethod::u_ride) {
        tally(*life, 0, epochs_[0]);
        return;
    }
    // A new epoch starts with the births of those before it, but with no snapshot.
    while (epochs_.size() <= epoch_by(life->end) + 1) {
        epochs_.push_back(config_.method == LifetimeMethod::cbm ? epochs_.back() : LifeTables{});
    }
    for (size_t epoch = epoch_by(life->first); epoch < epochs_.size(); ++epoch) {
        tally(*life, epoch, epochs_[epoch]);
    }
}

Lifetimes LifetimeStudy::result(Duration now, std::span<const ProbedFlow> alive) const {
    // The latest epoch whose flows have been followed for half of the study or more.
    const int64_t latest = last_probe_by(now);
    const bool pooled = config_.method == LifetimeMethod::u_ride;
    const size_t epoch = pooled ? 0 : epoch_by(latest / 2);

    // The last epoch kept is later than every flow's end, so later ones would equal it.
    LifeTables tables = epochs_[std::min(epoch, epochs_.size() - 1)];
    Births births = *births_;
    double still_alive = 0;
    std::mt19937_64 coins = coins_;
    for (const ProbedFlow& flow : alive) {
        if (const auto life = follow(flow, first_probe_from(flow.last_sent) >= latest, coins)) {
            tally(*life, epoch, tables);
            births.add(*life);
            still_alive += life->censored ? life->weight : 0;
        }
    }

    const int64_t horizon = latest - probe_of_epoch(epoch);
    Lifetimes lifetimes = config_.method == LifetimeMethod::cbm
                              ? from_whole_lives(tables, horizon, config_.probe_interval)
                              : from_residual_lives(tables, horizon, config_.probe_interval);
    lifetimes.method = config_.method;
    lifetimes.probe_interval = config_.probe_interval;
    // Only flows that are older than the study tell u-ride of lives that are longer than it.
    const bool lacks_old_flows = births.before_study < 0.8 * still_alive;
    allow_for_biases(lifetimes, births.lives, latest, !pooled || lacks_old_flows);
    return lifetimes;
}

}  // namespace tusk
