#include "top/session.h"

#include <csignal>

#include "base/log.h"
#include "base/stop_signals.h"
#include "top/curses_terminal.h"
#include "top/inbox.h"

namespace tusk {
namespace {

constexpr Duration key_patience = std::chrono::milliseconds(100);

class HeldLog {
public:
    HeldLog() {
        redirect_log([this](std::string_view line) {
            unseen_.put(std::string(line));
            all_.put(std::string(line));
        });
    }
    ~HeldLog() {
        redirect_log({});
        for (const std::string& line : all_.take()) {
            log_note(line);
        }
    }

    std::deque<std::string> take_unseen() { return unseen_.take(); }

private:
    Inbox<std::string> unseen_;
    Inbox<std::string> all_;
};

}  // namespace

bool await_stop_signal(Duration timeout) {
    const sigset_t signals = stop_signal_set(top_stop_signals);
    const timespec patience = to_timespec(timeout);
    return ::sigtimedwait(&signals, nullptr, &patience) > 0;
}

void show_on_terminal(TopView view, const std::function<std::deque<Window>()>& new_windows,
                      const std::function<bool()>& has_ended) {
    HeldLog log;
    const CursesTerminal terminal;
    bool has_changed = true;
    while (!view.has_quit() && !has_ended() && !await_stop_signal(Duration::zero())) {
        for (Window& window : new_windows()) {
            view.add(std::move(window));
            has_changed = true;
        }
        for (std::string& line : log.take_unseen()) {
            view.set_notice(std::move(line));
            has_changed = true;
        }
        if (has_changed) {
            terminal.draw(view.render(terminal.style(), CursesTerminal::height()));
        }
        const std::optional<int> key = CursesTerminal::read_key(key_patience);
        has_changed = key.has_value();
        if (key) {
            view.press(*key);
        }
    }
}

}  // namespace tusk
