#pragma once

#include <deque>
#include <vector>

#include "model/window.h"
#include "top/controls.h"

namespace tusk {

using History = std::deque<Window>;  // the oldest first

// The rate, in bits or packets a second as the list is sorted, of so much traffic in a window.
double rate_in(const Window& window, double packets, double bytes, SortBy sort);

// With its traffic filtered, grouped, sorted and cut as the controls say.
Window narrowed(const Window& window, const Controls& controls);

struct TopRow {
    Elephant flow;     // in the newest window
    std::string name;  // for a row that is no flow, of which `flow` has only the figures
    bool is_rest = false;
    std::vector<double> trend;  // its rate in each window
};

struct TopRows {
    Grouping grouping;
    std::vector<TopRow> rows;
};

// Those of the newest window. `history` is not empty.
TopRows select_rows(const History& history, const Controls& controls);

}  // namespace tusk
