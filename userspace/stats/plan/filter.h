// The multistage filter in its steady state, after Chabchoub, Fricker, Meunier and Tibi: each
// counter is a queue that mice join in batches and that the shift serves. The model leaves out
// conservative update (the paper's min-rule), which only lowers counters.
#pragma once

#include <optional>
#include <vector>

#include "stats/plan/size_mix.h"

namespace tusk {

struct FilterDesign {
    double fill = 0.5;        // the share of non-zero counters at which all drop by one; below 1
    unsigned threshold = 20;  // the counters' cap, at which a flow is let in
    unsigned stages = 3;
    SizeMix mice{{{1, 1}}};
};

struct FilterSteadyState {
    double arrivals_per_shift_per_counter = 0;  // mice
    // The share of counters at 0, 1, ... threshold, just before a shift.
    std::vector<double> levels;
    double false_positive_bound = 0;   // that a new flow's first packet is let in
    double mouse_admission_bound = 0;  // that any packet of a mouse is
};

FilterSteadyState filter_steady_state(const FilterDesign& design);

// The highest fill whose false-positive bound is within `target`: it shifts least often, and so
// loses the fewest slow elephants.
std::optional<double> best_fill(FilterDesign design, double target);

}  // namespace tusk
