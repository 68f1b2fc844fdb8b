#include "format/html/size_charts.h"

#include <bit>

#include "base/human.h"
#include "format/figures.h"
#include "format/html/plot.h"
#include "format/window_words.h"

namespace tusk {
namespace {

double bin_centre(const Bin& bin) {
    return std::sqrt(static_cast<double>(bin.min) * static_cast<double>(bin.max));
}

// A logarithmic axis has no place for an empty bin.
Distribution filled_bins(Distribution bins) {
    for (Bin& bin : bins) {
        bin.flows = whole(bin.flows);
    }
    std::erase_if(bins, [](const Bin& bin) { return bin.flows.est == 0; });
    return bins;
}

Plot measured_plot(const Distribution& bins, std::string (*unit)(double)) {
    Curve lower;
    Curve middle;
    Curve upper;
    for (const Bin& bin : bins) {
        lower.push_back({bin_centre(bin), bin.flows.lo});
        middle.push_back({bin_centre(bin), bin.flows.est});
        upper.push_back({bin_centre(bin), bin.flows.hi});
    }
    Plot plot(Axis::logarithmic(middle.front().x, middle.back().x, unit),
              Axis::logarithmic(1, std::ranges::max(upper, {}, &PlotPoint::y).y, human_count));
    if (!std::ranges::all_of(bins, [](const Bin& bin) { return bin.flows.is_exact(); })) {
        plot.band(lower, upper, "measured");
        plot.legend("measured", "95% band");
    }
    plot.line(middle, "measured");
    for (const Bin& bin : bins) {
        plot.dot({bin_centre(bin), bin.flows.est}, "measured",
                 bin_text(bin, unit) + ": " +
                     with_margin(bin.flows, human_count, {.unicode = true}) + " flows");
    }
    return plot;
}

// The flows of sizes in [from, to), dealt among those bins as the model would.
template <typename ShareAtLeast>
Curve fitted_curve(Distribution bins, double from, double to, ShareAtLeast at_least) {
    std::erase_if(bins, [&](const Bin& bin) {
        return static_cast<double>(bin.min) < from || static_cast<double>(bin.max) >= to;
    });
    double flows = 0;
    for (const Bin& bin : bins) {
        flows += bin.flows.est;
    }
    Curve curve;
    for (const Bin& bin : bins) {
        const double share =
            at_least(static_cast<double>(bin.min)) - at_least(static_cast<double>(bin.max) + 1);
        if (const double expected = flows * share / (1 - at_least(to)); expected >= 1) {
            curve.push_back({bin_centre(bin), expected});
        }
    }
    return curve;
}

void draw_fits(Plot& plot, const Distribution& bins, const Window& window) {
    if (const auto& fit = window.fits.geometric; fit && !geometric_text(window.fits).empty()) {
        const auto at_least = [&](double size) { return std::pow(1 - fit->p, size - 1); };
        const auto cut = static_cast<double>(std::bit_floor(window.elephant_packets));
        plot.line(fitted_curve(bins, 1, cut, at_least), "geometric");
        plot.legend("geometric", "small flows: " + geometric_text(window.fits));
    }
    if (const auto& fit = window.fits.pareto; fit && !pareto_text(window.fits).empty()) {
        const auto at_least = [&](double size) { return std::pow(fit->scale / size, fit->shape); };
        plot.line(fitted_curve(bins, fit->scale, INFINITY, at_least), "pareto");
        plot.legend("pareto", "large flows: " + pareto_text(window.fits));
    }
}

}  // namespace

std::string size_charts(const Window& window) {
    std::string figures;
    if (const Distribution bins = filled_bins(window.size_distribution); !bins.empty()) {
        Plot plot = measured_plot(bins, human_count);
        draw_fits(plot, bins, window);
        figures += plot.figure("Flows by packets");
    }
    if (const Distribution bins = filled_bins(window.byte_distribution); !bins.empty()) {
        figures += measured_plot(bins, human_bytes).figure("Flows by bytes");
    }
    return figures;
}

}  // namespace tusk
