#include "stats/shape/survival.h"

#include "stats/shape/life_statistics.h"

namespace tusk {
namespace {

// The rows that lie wholly within the horizon, up to the last in which a life ended.
LifeRows observed_rows(const LifeTable& table, int64_t horizon) {
    LifeRows rows{first_life_row, first_life_row};
    for (size_t row = first_life_row; row_start(row + 1) <= horizon; ++row) {
        rows.to = table.rows[row].samples > 0 ? row + 1 : rows.to;
    }
    return rows;
}

// No number of lives rules out a share of about 4 in that number.
Estimate share_interval(const Jackknifed& figure, double bias, double lives) {
    const Estimate share = interval_of(figure, bias);
    const double est = std::min(share.est, 1.0);
    const double unseen = z95 * z95 / (lives + z95 * z95);
    return {est, std::min(share.lo, est * (1 - unseen)), std::min(share.hi, 1.0)};
}

// The density at one probe interval, which scales the whole curve: a line through its first two
// stretches, carried back to the start.
struct Origin {
    LifeRows near;
    LifeRows far;

    double rise(const LifeDensity& density) const {
        const double level = density.per_probe(near);
        const double slope = (level - density.per_probe(far)) / (far.middle() - near.middle());
        return std::max(slope * (near.middle() - 1), -level / 2);
    }
    double level(const LifeDensity& density) const {
        return density.per_probe(near) + rise(density);
    }
};

// The stretches are as short as gives a steady level, and at most a small part of the curve.
Origin choose_origin(const LifeTable& all, LifeRows observed) {
    constexpr double steady = 200;
    const double wanted = std::clamp(samples_in(all, observed) / 6, fewest_lives, steady);
    LifeRows near{first_life_row, first_life_row + 1};
    while (near.to < observed.to && samples_in(all, near) < wanted) {
        ++near.to;
    }
    LifeRows far{near.to, near.to + 1};
    while (far.to < observed.to && far.width() < near.width()) {
        ++far.to;
    }
    return {near, far};
}

// Inverse averaging: rows that noise leaves level or rising become one point, at their mean age.
std::vector<LifeRows> falling_stretches(const LifeDensity& density, LifeRows observed) {
    std::vector<LifeRows> stretches;
    for (size_t row = observed.from; row < observed.to; ++row) {
        LifeRows stretch{row, row + 1};
        while (!stretches.empty() &&
               density.per_probe(stretches.back()) <= density.per_probe(stretch)) {
            stretch.from = stretches.back().from;
            stretches.pop_back();
        }
        stretches.push_back(stretch);
    }
    return stretches;
}

}  // namespace

Lifetimes from_whole_lives(const LifeTables& tables, int64_t horizon, Duration probe_interval) {
    const LifeTable all = pooled_groups(tables);
    const LifeRows observed = observed_rows(all, horizon);
    const double lives = sum_over(all, observed, &LifeTable::Row::flows);
    if (lives < fewest_lives) {
        return {};
    }
    const auto figures = jackknife(tables, [&](const LifeTable& table) {
        const double flows = sum_over(table, observed, &LifeTable::Row::ended);
        std::vector<double> values;
        for (size_t row = observed.from; row < observed.to; ++row) {
            values.push_back(sum_over(table, {row, observed.to}, &LifeTable::Row::ended) / flows);
        }
        values.push_back(sum_over(table, observed, &LifeTable::Row::probes) / flows);
        return values;
    });

    const double interval = to_seconds(probe_interval);
    Lifetimes lifetimes{.samples = uint64_t(lives)};
    // Each life is rounded to whole probes, and lives in step with the probes all round alike.
    lifetimes.mean_seconds =
        interval_of(figures.back(), 0.5 / figures.back().value).scaled(interval);
    for (size_t row = observed.from; row < observed.to; ++row) {
        lifetimes.survival.push_back({(double(row_start(row)) - 0.5) * interval,
                                      share_interval(figures[row - observed.from], 0, lives)});
    }
    return lifetimes;
}

Lifetimes from_residual_lives(const LifeTables& tables, int64_t horizon, Duration probe_interval) {
    const LifeTable all = pooled_groups(tables);
    const LifeRows observed = observed_rows(all, horizon);
    const double lives = sum_over(all, observed, &LifeTable::Row::flows);
    if (lives < fewest_lives) {
        return {};
    }
    const LifeDensity measured(all);
    const Origin origin = choose_origin(all, observed);
    const std::vector<LifeRows> stretches = falling_stretches(measured, observed);
    const auto figures = jackknife(tables, [&](const LifeTable& table) {
        const LifeDensity density(table);
        std::vector<double> values;
        values.reserve(stretches.size() + 1);
        for (const LifeRows& stretch : stretches) {
            values.push_back(density.per_probe(stretch) / origin.level(density));
        }
        values.push_back(1 + 1 / origin.level(density));
        return values;
    });

    // The curve need not be straight where the line stands in for it.
    const double bias = std::abs(origin.rise(measured)) / origin.level(measured);
    const double interval = to_seconds(probe_interval);
    Lifetimes lifetimes{.samples = uint64_t(lives)};
    lifetimes.mean_seconds = interval_of(figures.back(), bias).scaled(interval);
    for (size_t i = 0; i < stretches.size(); ++i) {
        lifetimes.survival.push_back(
            {stretches[i].middle() * interval, share_interval(figures[i], bias, lives)});
    }
    return lifetimes;
}

}  // namespace tusk
