#include "tests/accuracy/plots.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/human.h"

namespace tusk::testing {
namespace {

constexpr double panel_width = 420;
constexpr double left = 56;
constexpr double right = 396;
constexpr double top = 36;
constexpr double bottom = 276;
constexpr const char* colours[] = {"#0072b2", "#999999", "#e69f00",
                                   "#009e73", "#d55e00", "#cc79a7"};

double x_of(double memory) {
    return left + (right - left) * (std::log2(memory) - 16) / 8;
}

double y_of(double error) {
    return top - (bottom - top) * std::log10(std::clamp(error, 1e-4, 1.0)) / 4;
}

std::string label(double x, double y, const char* anchor, const std::string& text,
                  const char* colour = "#333") {
    return fmt::format(R"(<text x="{:.0f}" y="{:.0f}" text-anchor="{}" fill="{}">{}</text>)"
                       "\n",
                       x, y, anchor, colour, text);
}

std::string draw_panel(const Panel& panel) {
    std::string svg = label((left + right) / 2, 20, "middle", panel.title);
    for (int decade = 0; decade <= 4; ++decade) {
        const double error = std::pow(10, -decade);
        svg += fmt::format(R"(<path d="M{} {:.0f}H{}" stroke="#ddd"/>)"
                           "\n",
                           left, y_of(error), right);
        svg += label(left - 6, y_of(error) + 4, "end", fmt::format("{:g}%", 100 * error));
    }
    for (int power = 16; power <= 24; power += 2) {
        svg += label(x_of(std::exp2(power)), bottom + 18, "middle", human_memory(std::exp2(power)));
    }
    for (size_t i = 0; i < panel.curves.size(); ++i) {
        const char* colour = colours[i % std::size(colours)];
        std::string points;
        for (const auto& [memory, error] : panel.curves[i].points) {
            points += fmt::format("{:.0f},{:.0f} ", x_of(memory), y_of(error));
        }
        svg += fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="{}"/>)"
                           "\n",
                           points, colour, i == 0 ? 3 : 1.5);
        svg += label(left + 60.0 * static_cast<double>(i), bottom + 40, "start",
                     panel.curves[i].name, colour);
    }
    return svg;
}

}  // namespace

std::string plot_errors(const std::vector<Panel>& panels) {
    std::string svg = fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="330" font-family="sans-serif")"
        R"( font-size="12"><rect width="100%" height="100%" fill="#fff"/>)"
        "\n",
        panel_width * static_cast<double>(panels.size()));
    for (size_t i = 0; i < panels.size(); ++i) {
        svg += fmt::format("<g transform=\"translate({})\">\n{}</g>\n",
                           panel_width * static_cast<double>(i), draw_panel(panels[i]));
    }
    return svg + "</svg>\n";
}

}  // namespace tusk::testing
