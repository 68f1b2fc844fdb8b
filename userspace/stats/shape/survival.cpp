#include "stats/shape/survival.h"

#include <functional>
#include <numeric>

namespace tusk {
namespace {

constexpr double t95 = 2.042;  // Student's t with jackknife_groups - 1 degrees of freedom
constexpr double fewest_lives = 5;

// Row 0 holds lives of one probe, which a flow of any length can have. It is never used.
constexpr size_t first_row = 1;

// The rows from `from` up to, but not including, `to`.
struct Rows {
    size_t from = 0;
    size_t to = 0;

    double width() const { return double(row_start(to) - row_start(from)); }
    // In probe intervals. A life of n probes has a residue between n - 1 and n of them.
    double middle() const { return double(row_start(from)) - 1 + width() / 2; }
};

double sum_over(const LifeTable& table, Rows rows, double LifeTable::Row::*column) {
    double sum = 0;
    for (size_t row = rows.from; row < rows.to; ++row) {
        sum += table.rows[row].*column;
    }
    return sum;
}

double samples_in(const LifeTable& table, Rows rows) {
    return sum_over(table, rows, &LifeTable::Row::samples);
}

// The rows that lie wholly within the horizon, up to the last in which a life ended.
Rows observed_rows(const LifeTable& table, int64_t horizon) {
    Rows rows{first_row, first_row};
    for (size_t row = first_row; row_start(row + 1) <= horizon; ++row) {
        rows.to = table.rows[row].samples > 0 ? row + 1 : rows.to;
    }
    return rows;
}

LifeTable pooled_groups(const LifeTables& tables) {
    LifeTable all;
    for (const LifeTable& table : tables) {
        all.merge(table, 1);
    }
    return all;
}

struct Figure {
    double value = 0;
    double deviation = 0;
};

using Statistics = std::function<std::vector<double>(const LifeTable&)>;

std::vector<Figure> jackknife(const LifeTables& tables, const Statistics& statistics) {
    const LifeTable all = pooled_groups(tables);
    std::vector<Figure> figures;
    for (const double value : statistics(all)) {
        figures.push_back({value, 0});
    }
    for (const LifeTable& group : tables) {
        LifeTable rest = all;
        rest.merge(group, -1);
        const std::vector<double> values = statistics(rest);
        for (size_t i = 0; i < figures.size(); ++i) {
            // A figure that rests on this group alone is as uncertain as it is large.
            const double shift = (std::isfinite(values[i]) ? values[i] : 0) - figures[i].value;
            figures[i].deviation = std::hypot(figures[i].deviation, shift);
        }
    }
    return figures;
}

// A score interval, as for a scaled count: it leans upward where few samples stand behind it.
// `bias` is a relative error that more samples would not shrink.
Estimate interval_of(const Figure& figure, double bias) {
    const double margin = std::hypot(t95 * figure.deviation, bias * figure.value);
    const double lean = figure.value > 0 ? margin * margin / (2 * figure.value) : 0;
    const double reach = std::hypot(margin, lean);
    return {figure.value, figure.value + lean - reach, figure.value + lean + reach};
}

// No number of lives rules out a share of about 4 in that number.
Estimate share_interval(const Figure& figure, double bias, double lives) {
    const Estimate share = interval_of(figure, bias);
    const double est = std::min(share.est, 1.0);
    const double unseen = z95 * z95 / (lives + z95 * z95);
    return {est, std::min(share.lo, est * (1 - unseen)), std::min(share.hi, 1.0)};
}

// The share of residual lives that end in each row, by the life-table form of Kaplan-Meier.
class ResidualDensity {
public:
    explicit ResidualDensity(const LifeTable& table) {
        const Rows all{first_row, life_rows};
        double entering = sum_over(table, all, &LifeTable::Row::ended) +
                          sum_over(table, all, &LifeTable::Row::censored);
        double surviving = 1;
        for (size_t row = first_row; row + 1 < life_rows; ++row) {
            const LifeTable::Row& lives = table.rows[row];
            const double unwatched = (1 + 1 / Rows{row, row + 1}.width()) / 2;
            const double at_risk = entering - lives.censored * unwatched;
            shares_[row] = lives.samples > 0 ? surviving * lives.ended / at_risk : 0;
            surviving -= shares_[row];
            entering -= lives.ended + lives.censored;
        }
    }

    double share(Rows rows) const {
        return std::accumulate(&shares_[rows.from], &shares_[rows.to], 0.0);
    }
    double per_probe(Rows rows) const { return share(rows) / rows.width(); }

private:
    std::array<double, life_rows> shares_{};
};

// The density at one probe interval, which scales the whole curve: a line through its first two
// stretches, carried back to the start.
struct Origin {
    Rows near;
    Rows far;

    double rise(const ResidualDensity& density) const {
        const double level = density.per_probe(near);
        const double slope = (level - density.per_probe(far)) / (far.middle() - near.middle());
        return std::max(slope * (near.middle() - 1), -level / 2);
    }
    double level(const ResidualDensity& density) const {
        return density.per_probe(near) + rise(density);
    }
};

// The stretches are as short as gives a steady level, and at most a small part of the curve.
Origin choose_origin(const LifeTable& all, Rows observed) {
    constexpr double steady = 200;
    const double wanted = std::clamp(samples_in(all, observed) / 6, fewest_lives, steady);
    Rows near{first_row, first_row + 1};
    while (near.to < observed.to && samples_in(all, near) < wanted) {
        ++near.to;
    }
    Rows far{near.to, near.to + 1};
    while (far.to < observed.to && far.width() < near.width()) {
        ++far.to;
    }
    return {near, far};
}

// Inverse averaging: rows that noise leaves level or rising become one point, at their mean age.
std::vector<Rows> falling_stretches(const ResidualDensity& density, Rows observed) {
    std::vector<Rows> stretches;
    for (size_t row = observed.from; row < observed.to; ++row) {
        Rows stretch{row, row + 1};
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
    const Rows observed = observed_rows(all, horizon);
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
    const Rows observed = observed_rows(all, horizon);
    const double lives = sum_over(all, observed, &LifeTable::Row::flows);
    if (lives < fewest_lives) {
        return {};
    }
    const ResidualDensity measured(all);
    const Origin origin = choose_origin(all, observed);
    const std::vector<Rows> stretches = falling_stretches(measured, observed);
    const auto figures = jackknife(tables, [&](const LifeTable& table) {
        const ResidualDensity density(table);
        std::vector<double> values;
        values.reserve(stretches.size() + 1);
        for (const Rows& stretch : stretches) {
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
