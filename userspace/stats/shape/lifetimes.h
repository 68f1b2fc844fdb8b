// How long flows live, from probes of the flow table at a steady interval.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "model/lifetime_config.h"
#include "stats/shape/life_table.h"

namespace tusk {

// A flow of a sample that is blind to size. Times run from the start of the study.
struct ProbedFlow {
    Duration first_seen{};  // from its first packet up to the next probe
    Duration last_sent{};   // likewise for its last packet
    double weight = 1;      // 1 / its chance of being in the sample
};

// Covers all flows since the start, in memory that grows only with the logarithm of its age.
class LifetimeStudy {
public:
    LifetimeStudy(const LifetimeConfig& config, uint64_t seed);

    // Once for each flow that has ended by itself. The end of the input ends no flow.
    void add(const ProbedFlow& flow);

    // A flow in `alive` that has sent nothing since the last probe but one is taken to have
    // ended, for this result only. `samples` is 0 while there is nothing to estimate from.
    Lifetimes result(Duration now, std::span<const ProbedFlow> alive) const;

private:
    // A flow in probes: it was alive at each from `first` up to, but not at, `end`.
    struct Life {
        int64_t first = 0;
        int64_t end = 0;
        double weight = 1;
        bool censored = false;  // it may have gone on
        size_t group = 0;
    };

    // For the intervals, whatever the method.
    struct Births {
        LifeTables lives;         // of the flows born after the first probe
        double before_study = 0;  // the flows alive at that probe

        void add(const Life& life);
    };

    int64_t first_probe_from(Duration time) const;
    int64_t last_probe_by(Duration time) const;
    std::optional<Life> follow(const ProbedFlow& flow, bool censored, std::mt19937_64& coins) const;
    int64_t snapshots_before(int64_t probe) const;
    void tally(const Life& life, size_t epoch, LifeTables& tables) const;
    void tally_every_snapshot(const Life& life, LifeTable& table) const;

    LifetimeConfig config_;
    std::mt19937_64 coins_;
    std::vector<uint32_t> schedule_;  // u-ride: snapshots before each probe of one long cycle
    // Epoch k is for the snapshot at probe 2^k (ride) or for the flows born by then (cbm).
    // u-ride has only epoch 0.
    std::vector<LifeTables> epochs_;
    std::unique_ptr<Births> births_ = std::make_unique<Births>();
};

}  // namespace tusk
