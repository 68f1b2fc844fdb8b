#pragma once

#include <string>

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// All that `tusk top` shows. It takes windows and keys and gives lines, and touches no terminal.
class TopView {
public:
    // `subject` is what is being watched, for the wait before the first window.
    TopView(std::string subject, Controls controls);

    void add(Window window);
    // Shown above the keys until the next key is pressed.
    void set_notice(std::string line) { notice_ = std::move(line); }
    void press(int key);
    bool has_quit() const { return controls_.has_quit; }

    // Exactly `height` lines.
    ScreenLines render(const Style& style, size_t height);

private:
    const Window& latest() const;
    void follow_selection(const TopRows& list);
    ScreenLines body(const Style& style, size_t height);
    ScreenLines footer(const Style& style) const;

    std::string subject_;
    Controls controls_;
    History history_;
    std::deque<Window> arrived_;         // while paused
    std::optional<TwoWayRow> selected_;  // as it was last drawn
    std::string notice_;
};

}  // namespace tusk
