// An SVG chart that takes any width while its text keeps its size. The style sheet gives each
// series its colour, by class.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tusk {

struct Axis {
    struct Tick {
        double value = 0;
        std::string label;
    };

    // From zero to a round figure at or above `most`.
    static Axis linear(double most, std::string (*unit)(double));
    // Between powers of ten, from 1 or above.
    static Axis logarithmic(double least, double most, std::string (*unit)(double));

    // From 0 at `low` to 1 at `high`, and never beyond.
    double position(double value) const;

    double low = 0;
    double high = 1;
    bool is_logarithmic = false;
    std::vector<Tick> ticks;
};

struct PlotPoint {
    double x = 0;
    double y = 0;
};
using Curve = std::vector<PlotPoint>;

class Plot {
public:
    Plot(Axis x, Axis y);

    void line(const Curve& curve, std::string_view series);
    void band(const Curve& lower, const Curve& upper, std::string_view series);
    void dot(PlotPoint point, std::string_view series, std::string_view tooltip);
    void legend(std::string_view series, std::string_view text);

    std::string figure(std::string_view caption) const;

private:
    // In percent.
    double left_of(double x) const;
    double top_of(double y) const;
    std::string coordinates(const Curve& curve) const;

    Axis x_;
    Axis y_;
    std::string shapes_;  // which are stretched
    std::string marks_;   // which are only placed
    std::string legend_;
};

}  // namespace tusk
