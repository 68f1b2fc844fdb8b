#include "cli/read/interruption.h"

#include <poll.h>
#include <unistd.h>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <string_view>
#include "base/error.h"

namespace tusk {
namespace {

constexpr unsigned seconds_to_stop = 5;

std::atomic<bool> was_interrupted = false;
std::atomic<bool> was_terminated = false;

bool can_write_to(int descriptor, int patience_ms) {
    pollfd writable{.fd = descriptor, .events = POLLOUT};
    return ::poll(&writable, 1, patience_ms) != 0;
}

void on_interrupt(int number) {
    was_interrupted = true;
    if (number == SIGTERM && !was_terminated.exchange(true)) {
        ::alarm(seconds_to_stop - 1);
    }
}

void end_if_blocked(int /*number*/) {
    const int saved_errno = errno;
    if (can_write_to(STDOUT_FILENO, 1000)) {
        ::alarm(1);
        errno = saved_errno;
        return;
    }
    constexpr std::string_view message =
        "tusk: error: stdout is stalled, so its last windows were not written\n";
    if (can_write_to(STDERR_FILENO, 0)) {
        [[maybe_unused]] const ssize_t written =
            ::write(STDERR_FILENO, message.data(), message.size());
    }
    ::_exit(static_cast<int>(ExitStatus::failed));
}

void handle_signal(int number, void (*handler)(int)) {
    struct sigaction action {};
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    ::sigaction(number, &action, nullptr);
}

}  // namespace

void catch_interrupts() {
    handle_signal(SIGINT, on_interrupt);
    handle_signal(SIGTERM, on_interrupt);
    handle_signal(SIGALRM, end_if_blocked);
}

bool is_interrupted() {
    return was_interrupted;
}

}  // namespace tusk
