#include "stats/shape/life_statistics.h"

namespace tusk {

double sum_over(const LifeTable& table, LifeRows rows, double LifeTable::Row::*column) {
    double sum = 0;
    for (size_t row = rows.from; row < rows.to; ++row) {
        sum += table.rows[row].*column;
    }
    return sum;
}

double samples_in(const LifeTable& table, LifeRows rows) {
    return sum_over(table, rows, &LifeTable::Row::samples);
}

LifeTable pooled_groups(const LifeTables& tables) {
    LifeTable all;
    for (const LifeTable& table : tables) {
        all.merge(table, 1);
    }
    return all;
}

std::vector<Jackknifed> jackknife(const LifeTables& tables, const LifeStatistics& statistics) {
    const LifeTable all = pooled_groups(tables);
    std::vector<Jackknifed> figures;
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

Estimate interval_of(const Jackknifed& figure, double bias) {
    constexpr double t95 = 2.042;  // Student's t with jackknife_groups - 1 degrees of freedom
    const double margin = std::hypot(t95 * figure.deviation, bias * figure.value);
    const double lean = figure.value > 0 ? margin * margin / (2 * figure.value) : 0;
    const double reach = std::hypot(margin, lean);
    return {figure.value, figure.value + lean - reach, figure.value + lean + reach};
}

LifeDensity::LifeDensity(const LifeTable& table) {
    const LifeRows all{first_life_row, life_rows};
    double entering = sum_over(table, all, &LifeTable::Row::ended) +
                      sum_over(table, all, &LifeTable::Row::censored);
    double surviving = 1;
    for (size_t row = first_life_row; row + 1 < life_rows; ++row) {
        const LifeTable::Row& lives = table.rows[row];
        const double unwatched = (1 + 1 / LifeRows{row, row + 1}.width()) / 2;
        const double at_risk = entering - lives.censored * unwatched;
        shares_[row] = lives.samples > 0 ? surviving * lives.ended / at_risk : 0;
        surviving -= shares_[row];
        entering -= lives.ended + lives.censored;
    }
}

}  // namespace tusk
