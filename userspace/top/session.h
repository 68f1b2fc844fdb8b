#pragma once

#include <array>
#include <csignal>
#include <deque>
#include <functional>

#include "top/view.h"

namespace tusk {

// Once blocked, these end the program in good order.
inline constexpr std::array top_stop_signals{SIGINT, SIGTERM, SIGHUP, SIGQUIT};
// Whether one of them came within the time.
bool await_stop_signal(Duration timeout);

// Shows the view on the terminal until the user quits, a stop signal comes or `has_ended`.
// Meanwhile the log goes to the screen, and its last lines to standard error afterwards.
void show_on_terminal(TopView view, const std::function<std::deque<Window>()>& new_windows,
                      const std::function<bool()>& has_ended);

}  // namespace tusk
