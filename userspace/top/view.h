#pragma once

#include <string>

#include "top/rows.h"
#include "top/screen.h"

namespace tusk {

// All that `tusk top` shows. It takes windows and keys and gives lines, and touches no terminal.
class TopView {
public:
    static constexpr size_t windows_kept = 30;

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
    ScreenLines body(const Style& style, size_t height);
    ScreenLines footer(const Style& style) const;

    std::string subject_;
    Controls controls_;
    History history_;
    History arrived_;  // while paused
    std::string notice_;
};

}  // namespace tusk
