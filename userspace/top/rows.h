#pragma once

#include <deque>
#include <vector>
#include "top/controls.h"

namespace tusk {

// The rate, in bits or packets a second as the list is sorted, of so much traffic in a window.
Estimate rate_in(const Window& window, const Traffic& traffic, SortBy sort);

// As one window, with its traffic filtered, grouped, sorted and cut as the controls say.
Window narrowed(std::span<const Window> windows, const Controls& controls);

struct TopRow : TwoWayRow {
    std::vector<double> trend;  // its rate in each window
    Duration gone{};            // since it last had a row, if it has none now
};

struct TopRows {
    Window window;               // that they are of
    ByDirection<Traffic> whole;  // what they add up to
    std::vector<TopRow> rows;

    // At most `most` rows, which include the selected one. If others with traffic find no room, the
    // last stands for them, so that the screen adds up.
    std::vector<TopRow> page(size_t selected, size_t most) const;
};

// The latest windows, and the rows that the controls make of them.
class History {
public:
    static constexpr size_t windows_kept = 30;

    void add(Window window);
    std::span<const Window> windows() const { return windows_; }  // the oldest first

    // There must be a window. Rows that have just gone follow the rest, so that they can be read.
    const TopRows& rows(const Controls& controls);

private:
    void add_past(TopRows& list, const Controls& controls) const;

    std::vector<Window> windows_;
    // These answer `question_`, and are kept because a key or a window changes few of them.
    std::optional<decltype(Controls().question())> question_;
    std::deque<std::vector<TwoWayRow>> rows_of_windows_;  // oldest first; it may lag behind
    std::optional<std::pair<size_t, TopRows>> list_;      // with its span
};

}  // namespace tusk
