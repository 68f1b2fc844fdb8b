#include "stats/shape/bias_allowance.h"

#include "stats/shape/life_statistics.h"

namespace tusk {
namespace {

// The survival curve of whole lives, as a share of those that span two probes or more.
class WholeLifeCurve {
public:
    explicit WholeLifeCurve(const LifeTable& table) : table_(table), density_(table) {}

    double reaching(size_t row) const {
        return std::max(1 - density_.share({first_life_row, row}), 0.0);
    }

    // A life that spans n probes is, on average, one longer than n - 1/2 probe intervals.
    double longer_than(double age) const {
        size_t row = first_life_row;
        while (row + 2 < life_rows && double(row_start(row + 1)) - 0.5 <= age) {
            ++row;
        }
        const double part = (age + 0.5 - double(row_start(row))) / LifeRows{row, row + 1}.width();
        return std::lerp(reaching(row), reaching(row + 1), std::clamp(part, 0.0, 1.0));
    }

    // The mean number of probes after the first, with every life cut off at the start of `cut`.
    double later_probes(size_t cut) const {
        double probes = reaching(cut) * double(row_start(cut));
        for (size_t row = first_life_row; row < cut; ++row) {
            const LifeTable::Row& lives = table_.rows[row];
            probes +=
                lives.samples > 0 ? density_.share({row, row + 1}) * lives.probes / lives.ended : 0;
        }
        return probes - 1;
    }

    // What that leaves out, if the octave before the cut goes on: at least as an exponential tail
    // would, and at most as a Pareto tail. One too heavy to have a mean counts as of shape 1.05.
    std::pair<double, double> probes_beyond(size_t cut) const {
        const size_t from = std::max(cut, first_life_row + 4) - 4;
        const auto start = double(row_start(from));
        const auto end = double(row_start(cut));
        const double left = reaching(cut);
        if (left < 1e-9) {
            return {0, 0};
        }
        const double fall = std::log(reaching(from) / left);
        const double relative_margin =
            z95 / std::sqrt(std::max(samples_in(table_, {from, cut}), 1.0));
        const double shape = fall * (1 - relative_margin) / std::log(end / start);
        const double most = left * end / (std::max(shape, 1.05) - 1);
        const double least = fall > 0 ? left * (end - start) / (fall * (1 + relative_margin)) : 0;
        return {std::min(least, left * end), most};
    }

    // The share at 1.5 probe intervals over that at 1, which no probe shows. Of the fall to 2.5, it
    // is the power 0.5 if the curve is exponential, and up to 0.8 if it is a power law.
    std::pair<double, double> first_fall() const {
        const double next_fall = std::max(reaching(first_life_row + 1), 0.1);
        return {std::pow(next_fall, 0.8), std::pow(next_fall, 0.5)};
    }

private:
    const LifeTable& table_;
    LifeDensity density_;
};

// Few flows have been followed for more than three quarters of the study.
size_t last_well_watched_row(const LifeTable& births, int64_t probes) {
    size_t cut = first_life_row + 1;
    for (size_t row = cut; row + 2 < life_rows && row_start(row + 1) <= probes / 4 * 3; ++row) {
        cut = births.rows[row].samples > 0 || births.rows[row].censored > 0 ? row + 1 : cut;
    }
    return cut;
}

void widen(Estimate& figure, double lo, double hi) {
    figure = {figure.est, std::min(figure.lo, lo), std::max(figure.hi, hi)};
}

}  // namespace

void allow_for_biases(Lifetimes& lifetimes, const LifeTables& births, int64_t probes,
                      bool also_in_mean) {
    const LifeTable all = pooled_groups(births);
    if (lifetimes.samples == 0 || samples_in(all, {first_life_row, life_rows}) < fewest_lives) {
        return;
    }
    const double interval = to_seconds(lifetimes.probe_interval);
    const size_t cut = last_well_watched_row(all, probes);
    const auto figures = jackknife(births, [&](const LifeTable& table) {
        const WholeLifeCurve curve(table);
        std::vector<double> values;
        values.reserve(lifetimes.survival.size() + 1);
        for (const Lifetimes::Point& point : lifetimes.survival) {
            values.push_back(curve.longer_than(point.seconds / interval));
        }
        values.push_back(curve.later_probes(cut));
        return values;
    });

    const WholeLifeCurve curve(all);
    const auto [most_fall, least_fall] = curve.first_fall();
    for (size_t i = 0; i < lifetimes.survival.size(); ++i) {
        const Estimate share = interval_of(figures[i], 0);
        widen(lifetimes.survival[i].share_longer, share.lo * most_fall,
              std::min(share.hi * least_fall, 1.0));
    }
    if (also_in_mean) {
        const Estimate within = interval_of(figures.back(), 0);
        const auto [least_beyond, most_beyond] = curve.probes_beyond(cut);
        widen(lifetimes.mean_seconds, (1 + (within.lo + least_beyond) * most_fall) * interval,
              (1 + (within.hi + most_beyond) * least_fall) * interval);
    }
}

}  // namespace tusk
