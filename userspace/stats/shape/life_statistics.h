// What the estimators of lifetimes share: sums over a life table, and intervals from its groups.
#pragma once

#include <functional>
#include <numeric>
#include <vector>

#include "model/estimate.h"
#include "stats/shape/life_table.h"

namespace tusk {

inline constexpr double fewest_lives = 5;

// Row 0 holds lives of one probe, which a flow of any length can have. It is never used.
inline constexpr size_t first_life_row = 1;

// The rows from `from` up to, but not including, `to`.
struct LifeRows {
    size_t from = 0;
    size_t to = 0;

    double width() const { return double(row_start(to) - row_start(from)); }
    // In probe intervals. A life of n probes has a residue between n - 1 and n of them.
    double middle() const { return double(row_start(from)) - 1 + width() / 2; }
};

double sum_over(const LifeTable& table, LifeRows rows, double LifeTable::Row::*column);
double samples_in(const LifeTable& table, LifeRows rows);
LifeTable pooled_groups(const LifeTables& tables);

struct Jackknifed {
    double value = 0;
    double deviation = 0;
};

using LifeStatistics = std::function<std::vector<double>(const LifeTable&)>;

std::vector<Jackknifed> jackknife(const LifeTables& tables, const LifeStatistics& statistics);

// A score interval, as for a scaled count: it leans upward where few samples stand behind it.
// `bias` is a relative error that more samples would not shrink.
Estimate interval_of(const Jackknifed& figure, double bias);

// The share of lives, residual or whole, that end in each row, by life-table Kaplan-Meier.
class LifeDensity {
public:
    explicit LifeDensity(const LifeTable& table);

    double share(LifeRows rows) const {
        return std::accumulate(&shares_[rows.from], &shares_[rows.to], 0.0);
    }
    double per_probe(LifeRows rows) const { return share(rows) / rows.width(); }

private:
    std::array<double, life_rows> shares_{};
};

}  // namespace tusk
