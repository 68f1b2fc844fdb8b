#include "cli/read/interruption.h"

#include <unistd.h>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <string_view>
#include "base/descriptor.h"
#include "base/error.h"
#include "sink/queued_sink.h"

namespace tusk {
namespace {

// The last second before the limit is spent waiting for standard output.
constexpr unsigned seconds_to_first_look = StopLimit().time / std::chrono::seconds(1) - 1;

std::atomic<bool> was_interrupted = false;
std::atomic<bool> was_terminated = false;

void on_interrupt(int number) {
    was_interrupted = true;
    if (number == SIGTERM && !was_terminated.exchange(true)) {
        ::alarm(seconds_to_first_look);
    }
}

void end_if_blocked(int /*number*/) {
    const int saved_errno = errno;
    if (await_writable(STDOUT_FILENO, 1000)) {
        ::alarm(1);
        errno = saved_errno;
        return;
    }
    if (await_writable(STDERR_FILENO, 0)) {
        // A signal handler may neither allocate nor take the log's lock.
        for (const std::string_view part : {"tusk: error: stdout", stalled_complaint, "\n"}) {
            [[maybe_unused]] const ssize_t written =
                ::write(STDERR_FILENO, part.data(), part.size());
        }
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
