#include "format/html/plot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "format/html/markup.h"

namespace tusk {
namespace {

// "10k" for "10.0k": a tick is a round figure.
Axis::Tick tick_at(double value, std::string (*unit)(double)) {
    std::string label = value == 0 ? "0" : unit(value);
    if (const size_t point = label.find('.'); point != std::string::npos) {
        const size_t end = label.find_first_not_of("0123456789", point + 1);
        const size_t last = label.find_last_not_of('0', end - 1);
        const size_t kept = last == point ? point : last + 1;
        label.erase(kept, end - kept);
    }
    return {value, label};
}

}  // namespace

Axis Axis::linear(double most, std::string (*unit)(double)) {
    constexpr double most_steps = 5;
    const double rough = std::max(most / most_steps, 1.0);
    const double power = std::pow(10, std::floor(std::log10(rough)));
    const double step = power * (rough <= power       ? 1
                                 : rough <= 2 * power ? 2
                                 : rough <= 5 * power ? 5
                                                      : 10);
    const int steps = std::max(1, static_cast<int>(std::ceil(most / step)));
    Axis axis{.high = steps * step};
    for (int i = 0; i <= steps; ++i) {
        axis.ticks.push_back(tick_at(i * step, unit));
    }
    return axis;
}

Axis Axis::logarithmic(double least, double most, std::string (*unit)(double)) {
    const int first = static_cast<int>(std::floor(std::log10(std::clamp(least, 1.0, 1e19))));
    const int last =
        std::max(first + 1, static_cast<int>(std::ceil(std::log10(std::clamp(most, 1.0, 1e20)))));
    Axis axis{.low = std::pow(10, first), .high = std::pow(10, last), .is_logarithmic = true};
    for (int power = first; power <= last; power += last - first > 7 ? 2 : 1) {
        axis.ticks.push_back(tick_at(std::pow(10, power), unit));
    }
    return axis;
}

double Axis::position(double value) const {
    const double within = std::clamp(value, low, high);
    return is_logarithmic ? std::log(within / low) / std::log(high / low)
                          : (within - low) / (high - low);
}

Plot::Plot(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {
    for (const Axis::Tick& tick : y_.ticks) {
        line({{x_.low, tick.value}, {x_.high, tick.value}}, "grid");
        marks_ += fmt::format(R"(<text x="-6" y="{:.1f}%" dy="4" text-anchor="end">{}</text>)",
                              top_of(tick.value), html_text(tick.label));
    }
    // A narrow screen has room for about four labels.
    const size_t stride = (x_.ticks.size() + 3) / 4;
    for (size_t i = 0; i < x_.ticks.size(); ++i) {
        const Axis::Tick& tick = x_.ticks[i];
        line({{tick.value, y_.low}, {tick.value, y_.high}}, "grid");
        marks_ += fmt::format(
            R"(<text class="{}" x="{:.1f}%" y="100%" dy="17" text-anchor="middle">{}</text>)",
            i % stride == 0 ? "tick" : "tick wide", left_of(tick.value), html_text(tick.label));
    }
}

void Plot::line(const Curve& curve, std::string_view series) {
    shapes_ += fmt::format("<polyline class=\"{}\" points=\"{}\"/>\n", series, coordinates(curve));
}

void Plot::band(const Curve& lower, const Curve& upper, std::string_view series) {
    shapes_ += fmt::format("<polygon class=\"{}\" points=\"{}{}\"/>\n", series, coordinates(upper),
                           coordinates({lower.rbegin(), lower.rend()}));
}

void Plot::dot(PlotPoint point, std::string_view series, std::string_view tooltip) {
    marks_ += fmt::format(
        "<circle class=\"{}\" cx=\"{:.1f}%\" cy=\"{:.1f}%\" r=\"3\">{}</circle>\n", series,
        left_of(point.x), top_of(point.y), element("title", "", html_text(tooltip)));
}

void Plot::legend(std::string_view series, std::string_view text) {
    legend_ += element("span", "", element("i", series, "") + html_text(text));
}

std::string Plot::figure(std::string_view caption) const {
    return fmt::format(
        "<figure><figcaption><h2>{0}</h2>{1}</figcaption>\n"
        "<div class=\"plot\"><svg role=\"img\" aria-label=\"{0}\">\n"
        "<svg viewBox=\"0 0 100 100\" preserveAspectRatio=\"none\">\n{2}</svg>\n{3}</svg></div>"
        "</figure>\n",
        html_text(caption), legend_, shapes_, marks_);
}

double Plot::left_of(double x) const {
    return 100 * x_.position(x);
}

double Plot::top_of(double y) const {
    return 100 * (1 - y_.position(y));
}

std::string Plot::coordinates(const Curve& curve) const {
    std::string text;
    for (const PlotPoint& point : curve) {
        text += fmt::format("{:.2f},{:.1f} ", left_of(point.x), top_of(point.y));
    }
    return text;
}

}  // namespace tusk
