#include "stats/shape/size_tail.h"

#include <bit>
#include <numeric>

#include "stats/laws.h"
#include "stats/search.h"
#include "stats/shape/fits.h"

namespace tusk {
namespace {

// Above this many samples, samples / rate is size enough.
constexpr uint64_t most_unfolded = 48;
constexpr int unfolding_rounds = 40;

// Each bound is the best of a few, so each of those is stricter than 95%.
constexpr double z_of_each_bound = 2.5;

// At most how many flows fell on one side of a line, if `witnesses` fell in a band on the other
// and each flow's odds of the first against the second are at most `odds`.
double most_strays(double witnesses, double odds) {
    const double z = z_of_each_bound;
    const double deviation = std::sqrt(odds * (1 + odds) * (witnesses + 1));
    const double skew = odds * z * z / 2 + std::min(5 * deviation, 1.0);
    return std::floor(witnesses * odds + z * deviation + skew);
}

// The sample of a Pareto tail has the same exponent, once flows have a few samples each.
double sampled_pareto_shape(const SampleHistogram& ended) {
    Distribution bins;
    for (const auto& [samples, group] : ended.by_samples) {
        const uint64_t min = std::bit_floor(samples);
        if (bins.empty() || bins.back().min != min) {
            bins.push_back({min, 2 * min - 1, {}});
        }
        bins.back().flows.est += group.flows;
    }
    const auto fit = fit_pareto(bins, 8);
    return fit ? std::clamp(fit->shape, 0.3, 2.0) : 1;
}

// Cutting the list again and again breaks all but the largest flows into pieces. Then the law is
// the one that passes through those flows and accounts for the samples of all the others. Its scale
// is the size that one flow reaches.
std::optional<ParetoFit> law_despite_cuts(const SampleHistogram& ended, double rate) {
    const uint64_t intact_from = std::min(ended.truncated / 2, most_unfolded);
    double intact_flows = 0;
    double other_packets = 0;
    for (const auto& [samples, group] : ended.by_samples) {
        intact_flows += samples >= intact_from ? group.flows : 0;
        other_packets += samples >= intact_from ? 0 : double(samples) * group.flows / rate;
    }
    if (intact_from < 3 || ended.cut_entries == 0 || intact_flows == 0) {
        return std::nullopt;
    }
    const double size = double(intact_from) / rate;
    const auto fits = [&](double shape) {
        const double sum_of_tails = 0.5 + std::expm1((1 - shape) * std::log(size)) / (1 - shape);
        return intact_flows * (std::pow(size, shape) * sum_of_tails - size) <= other_packets;
    };
    const double shape = largest_acceptable(0.1, 3, fits).value_or(0.1);
    return ParetoFit{shape, size * std::pow(intact_flows, 1 / shape)};
}

}  // namespace

SizeTail::SizeTail(const SampleHistogram& ended, double rate, double packets)
    : ended_(ended), rate_(rate), packets_(packets) {
    if (rate >= 1 || ended.by_samples.empty()) {
        return;
    }
    if (const auto law = law_despite_cuts(ended, rate)) {
        lay_out_pareto_cells(*law);
        return;
    }
    lay_out_pareto_cells({.shape = sampled_pareto_shape(ended), .scale = 1});
    for (int round = 0; round < unfolding_rounds; ++round) {
        unfold();
    }
}

double SizeTail::Cell::share_at_least(double size) const {
    return std::clamp((to - size) / (to - from), 0.0, 1.0);
}

// Four cells to an octave, filled as the fitted Pareto law would fill them.
void SizeTail::lay_out_pareto_cells(const ParetoFit& law) {
    const auto flows_from = [&](double size) { return std::pow(law.scale / size, law.shape); };
    double from = 1;
    for (int step = 1; from < 2 * most_unfolded / rate_; ++step) {
        const double to = std::round(std::exp2(step / 4.0));
        if (to == from) {
            continue;
        }
        Cell cell{from, to, flows_from(from) - flows_from(to), {}};
        const double size = std::floor((from + to) / 2 - 0.25);
        for (uint64_t samples = 0; samples <= most_unfolded; ++samples) {
            cell.chance_of_samples.push_back(binomial_exactly(double(samples), size, rate_));
        }
        cells_.push_back(std::move(cell));
        from = to;
    }
}

// One step of expectation-maximisation: the cells move toward whatever explains the sample counts,
// and keep their Pareto shape where the counts say nothing.
void SizeTail::unfold() {
    std::array<double, most_unfolded + 1> seen_over_expected{};
    for (const auto& [samples, group] : ended_.by_samples) {
        if (samples > most_unfolded) {
            break;
        }
        double expected = 0;
        for (const Cell& cell : cells_) {
            expected += cell.flows * cell.chance_of_samples[samples];
        }
        seen_over_expected[samples] = expected > 0 ? group.flows / expected : 0;
    }
    for (Cell& cell : cells_) {
        const auto& chances = cell.chance_of_samples;
        const double visible = std::accumulate(chances.begin() + 1, chances.end(), 0.0);
        const double support =
            std::inner_product(chances.begin(), chances.end(), seen_over_expected.begin(), 0.0);
        cell.flows *= visible > 0 ? support / visible : 0;
    }
}

double SizeTail::seen_with(double least_samples) const {
    double flows = 0;
    for (auto group = ended_.by_samples.rbegin();
         group != ended_.by_samples.rend() && double(group->first) >= least_samples; ++group) {
        flows += group->second.flows;
    }
    return flows;
}

double SizeTail::likeliest(double size) const {
    if (cells_.empty()) {
        return seen_with(size * rate_);
    }
    double flows = seen_with(std::max(size * rate_, most_unfolded + 1.0));
    for (const Cell& cell : cells_) {
        const auto& chances = cell.chance_of_samples;
        flows += cell.flows * cell.share_at_least(size) *
                 std::accumulate(chances.begin(), chances.end(), 0.0);
    }
    return flows;
}

double SizeTail::chance_of_at_least(double size, uint64_t samples) const {
    if (cells_.empty() || samples > most_unfolded) {
        return double(samples) >= size * rate_ ? 1 : 0;
    }
    double all = 0;
    double large = 0;
    for (const Cell& cell : cells_) {
        const double flows = cell.flows * cell.chance_of_samples[samples];
        all += flows;
        large += flows * cell.share_at_least(size);
    }
    return all > 0 ? large / all : 0;
}

// Counts the flows above a line of samples, less the smaller flows that strayed over it. Of those,
// a flow of size - 1 has the best odds of the line against the band below it, so the band's
// population bounds the strays.
double SizeTail::fewest(double size) const {
    const auto surely_distinct = [&](double line) {
        return seen_with(line) - (line > double(ended_.truncated) ? 0 : double(ended_.cut_entries));
    };
    const double deviation = std::max(std::sqrt(size * rate_ * (1 - rate_)), 1.0);
    double best = std::max(surely_distinct(size), 0.0);
    for (int step = 0; step <= 4 && rate_ < 1; ++step) {
        const double line = std::ceil(size * rate_ + step * deviation);
        const double band = std::max(std::floor(line - 1.5 * deviation), 1.0);
        const double over = binomial_at_least(line, size - 1, rate_);
        const double in_band = binomial_at_least(band, size - 1, rate_) - over;
        if (in_band > 0) {
            const double witnesses = seen_with(band) - seen_with(line);
            best = std::max(best, surely_distinct(line) - most_strays(witnesses, over / in_band));
        }
    }
    return best;
}

// The mirror image: the flows above a line, plus the large flows that strayed under it.
double SizeTail::most(double size) const {
    const double kept = std::max(size - std::ceil(double(ended_.truncated) / rate_), 1.0);
    if (rate_ >= 1) {
        return seen_with(kept);
    }
    const double deviation = std::max(std::sqrt(kept * rate_ * (1 - rate_)), 1.0);
    double best = std::floor(packets_ / size);
    for (int step = 0; step <= 4; ++step) {
        const double line = std::max(std::floor(kept * rate_ - step * deviation), 1.0);
        const double band_end = line + std::floor(1.5 * deviation);
        const double under = binomial_below(line, kept, rate_);
        const double in_band = binomial_below(band_end, kept, rate_) - under;
        if (in_band > 0) {
            const double witnesses = seen_with(line) - seen_with(band_end);
            best = std::min(best, seen_with(line) + most_strays(witnesses, under / in_band));
        }
    }
    return best;
}

Estimate SizeTail::at_least(double size) const {
    size = std::max(size, 1.0);
    const double lo = fewest(size);
    const double hi = std::max(most(size), lo);
    return {std::clamp(likeliest(size), lo, hi), lo, hi};
}

}  // namespace tusk
