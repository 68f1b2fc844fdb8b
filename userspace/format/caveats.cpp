#include "format/caveats.h"

#include <bit>

namespace tusk {
namespace {

using About = Caveat::About;

bool is_packet_sample(const Window& window) {
    return (window.method == Method::random || window.method == Method::periodic) &&
           window.totals.untracked_packets > 0;
}

// Whether the flows of the bins from `least` up to `limit` have an interval wider than their count.
bool are_bins_loose(const Distribution& bins, double least, double limit) {
    Estimate flows;
    for (const Bin& bin : bins) {
        if (static_cast<double>(bin.min) >= least && static_cast<double>(bin.min) < limit) {
            flows = sum_of_bounds(flows, bin.flows);
        }
    }
    return flows.hi - flows.lo > flows.est;
}

bool are_fits_loose(const Window& window) {
    const auto& [geometric, pareto] = window.fits;
    const auto mice_end = static_cast<double>(std::bit_floor(window.elephant_packets));
    return (geometric && are_bins_loose(window.size_distribution, 1, mice_end)) ||
           (pareto && are_bins_loose(window.size_distribution, pareto->scale, HUGE_VAL));
}

// Whether the curve stops where the flows beyond it still weigh on the mean.
bool has_long_tail(const Lifetimes& lifetimes) {
    const Lifetimes::Point& last = lifetimes.survival.back();
    return last.seconds * last.share_longer.est > 0.02 * lifetimes.mean_seconds.est;
}

// Whether 15% of the flows that outlive one probe interval end within the next half.
bool has_steep_start(const Lifetimes& lifetimes) {
    const Lifetimes::Point& first = lifetimes.survival.front();
    const double halves = 2 * (first.seconds / to_seconds(lifetimes.probe_interval) - 1);
    return first.share_longer.est < std::pow(0.85, halves);
}

void add_lifetime_caveats(const Lifetimes& lifetimes, std::vector<Caveat>& caveats) {
    if (lifetimes.method == LifetimeMethod::cbm) {
        caveats.push_back(
            {"cbm", About::lifetimes,
             "cbm is biased: it misses long lives and adds half a probe. Prefer u-ride."});
        return;
    }
    if (lifetimes.method == LifetimeMethod::ride) {
        caveats.push_back({"ride", About::lifetimes,
                           "ride is biased by uneven arrivals and by heavy tails. Prefer u-ride."});
        return;
    }
    if (has_long_tail(lifetimes)) {
        caveats.push_back(
            {"long-lives", About::lifetimes,
             "Lives longer than the run can bias the mean low, even beyond its interval."});
    }
    if (has_steep_start(lifetimes)) {
        caveats.push_back(
            {"short-lives", About::lifetimes,
             "Lives of barely one probe bias the mean high. Lower --probe-interval."});
    }
}

}  // namespace

std::vector<Caveat> caveats_of(const Window& window) {
    std::vector<Caveat> caveats;
    if (is_packet_sample(window) && window.method == Method::periodic) {
        caveats.push_back(
            {"periodic", About::all,
             "Periodic sampling is biased by bursts and cycles; no interval allows for it."});
    }
    if (is_packet_sample(window) && window.flows.est + window.new_flows.est > 0) {
        caveats.push_back(
            {"modelled", About::flows,
             "Counts and fits of flows lean on a model, and can be off twofold or more."});
        caveats.push_back({"split-flows", About::flows,
                           "A flow sampled less than once an idle timeout is counted as several."});
    } else if (are_fits_loose(window)) {
        caveats.push_back(
            {"loose-fits", About::fits,
             "The fits rest on uncertain counts, and have no interval of their own."});
    }
    if (window.lifetimes && !window.lifetimes->survival.empty()) {
        add_lifetime_caveats(*window.lifetimes, caveats);
    }
    return caveats;
}

std::vector<std::string> caveat_lines(const Window& window, Caveat::About about) {
    std::vector<std::string> lines;
    for (const Caveat& caveat : caveats_of(window)) {
        if (caveat.about == about) {
            lines.emplace_back(caveat.text);
        }
    }
    return lines;
}

}  // namespace tusk
