#include "stats/shape/fits.h"

#include <bit>
#include <boost/math/tools/minima.hpp>

namespace tusk {
namespace {

constexpr double fewest_flows_to_fit = 10;

// Estimated counts can be negative, which no likelihood can weigh.
double flows_in(const Bin& bin) {
    return std::max(bin.flows.est, 0.0);
}

double flows_in(const Distribution& bins) {
    double flows = 0;
    for (const Bin& bin : bins) {
        flows += flows_in(bin);
    }
    return flows;
}

// The Kolmogorov-Smirnov distance at the bins' edges. `share_up_to(size)` is the model's.
template <typename Cumulative>
double largest_gap(const Distribution& bins, Cumulative share_up_to) {
    const double total = flows_in(bins);
    double below = 0;
    double gap = 0;
    for (const Bin& bin : bins) {
        gap = std::max(gap, std::abs(below / total - share_up_to(double(bin.min - 1))));
        below += flows_in(bin);
        gap = std::max(gap, std::abs(below / total - share_up_to(double(bin.max))));
    }
    return gap;
}

// The threshold cuts the mice off, so the model is a geometric law cut off at the same place.
std::optional<GeometricFit> fit_geometric(const Distribution& sizes, uint64_t elephant_packets) {
    const uint64_t largest = std::bit_floor(std::max<uint64_t>(elephant_packets, 1)) - 1;
    Distribution mice;
    std::copy_if(sizes.begin(), sizes.end(), std::back_inserter(mice),
                 [&](const Bin& bin) { return bin.max <= largest && flows_in(bin) > 0; });
    if (largest < 3 || flows_in(mice) < fewest_flows_to_fit) {
        return std::nullopt;
    }
    if (mice.back().max == 1) {
        return GeometricFit{.p = 1, .distance = 0};
    }
    const auto uncut_share = [](double p, double size) {
        return -std::expm1(size * std::log1p(-p));
    };
    const auto surprise = [&](double log_p) {
        const double p = std::exp(log_p);
        double sum = 0;
        for (const Bin& bin : mice) {
            const double within = uncut_share(p, double(bin.max - bin.min + 1));
            sum -= flows_in(bin) * (double(bin.min - 1) * std::log1p(-p) +
                                    std::log(within / uncut_share(p, double(largest))));
        }
        return sum;
    };
    const double flat = std::log(1e-3 / double(largest));
    const double p =
        std::exp(boost::math::tools::brent_find_minima(surprise, flat, -1e-9, 24).first);
    return GeometricFit{p, largest_gap(mice, [&](double size) {
                            return uncut_share(p, size) / uncut_share(p, double(largest));
                        })};
}

// Below two samples a flow, the bins are mostly the model that recovered them, and a fit would
// only give that back. So it starts there, if that leaves enough flows to be steadier.
uint64_t least_to_fit(const Distribution& sizes, uint64_t elephant_packets, double packet_rate) {
    constexpr double enough_flows = 200;
    const auto measured = uint64_t(std::min(2 / packet_rate, 1e18));
    double flows = 0;
    for (const Bin& bin : sizes) {
        flows += bin.min >= measured ? flows_in(bin) : 0;
    }
    return packet_rate < 1 && flows >= enough_flows ? std::max(measured, elephant_packets)
                                                    : elephant_packets;
}

}  // namespace

// A Pareto flow's octave is geometric with ratio 2^-shape, so the mean octave gives the shape.
std::optional<ParetoFit> fit_pareto(const Distribution& size_distribution, uint64_t least) {
    Distribution tail;
    std::copy_if(size_distribution.begin(), size_distribution.end(), std::back_inserter(tail),
                 [&](const Bin& bin) { return bin.min >= least && flows_in(bin) > 0; });
    if (tail.size() < 2 || flows_in(tail) < fewest_flows_to_fit) {
        return std::nullopt;
    }
    const auto scale = double(tail.front().min);
    double octaves = 0;
    for (const Bin& bin : tail) {
        octaves += flows_in(bin) * std::log2(double(bin.min) / scale);
    }
    const double shape = std::log2(1 + flows_in(tail) / octaves);
    return ParetoFit{shape, scale, largest_gap(tail, [&](double size) {
                         return 1 - std::pow(scale / (size + 1), shape);
                     })};
}

Fits fit_models(const Distribution& size_distribution, uint64_t elephant_packets,
                double packet_rate) {
    return {fit_geometric(size_distribution, elephant_packets),
            fit_pareto(size_distribution,
                       least_to_fit(size_distribution, elephant_packets, packet_rate))};
}

}  // namespace tusk
