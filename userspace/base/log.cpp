#include "base/log.h"

#include <unistd.h>

#include <cstdint>
#include <mutex>
#include <string>
#include <utility>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/text.h"

namespace tusk {
namespace {

// Only the first line that meets a blocked standard error waits for it.
constexpr int patience_ms = 200;

std::mutex log_mutex;
std::function<void(std::string_view)> log_receiver;
bool log_may_skip = false;
uint64_t skipped_lines = 0;

// Bypasses stdio, whose lock a blocked thread may hold.
void write_stderr(const std::string& line) try {
    std::string text = "tusk: " + line + '\n';
    if (const uint64_t skipped = std::exchange(skipped_lines, 0); skipped > 0) {
        text.insert(0, "tusk: warning: messages left out while standard error was blocked: " +
                           std::to_string(skipped) + '\n');
    }
    write_all(STDERR_FILENO, text, "standard error");
} catch (const SystemError&) {
    return;  // there is nowhere to report it
}

void log_line(std::string_view label, std::string_view message) {
    const std::string line = std::string(label) + printable(message);
    const std::lock_guard lock(log_mutex);
    if (log_receiver) {
        log_receiver(line);
    } else if (log_may_skip &&
               !await_writable(STDERR_FILENO, skipped_lines == 0 ? patience_ms : 0)) {
        ++skipped_lines;
    } else {
        write_stderr(line);
    }
}

}  // namespace

void log_note(std::string_view message) {
    log_line("", message);
}

void log_warning(std::string_view message) {
    log_line("warning: ", message);
}

void log_error(std::string_view message) {
    log_line("error: ", message);
}

void skip_log_while_blocked() {
    const std::lock_guard lock(log_mutex);
    log_may_skip = true;
}

void redirect_log(std::function<void(std::string_view)> receiver) {
    const std::lock_guard lock(log_mutex);
    log_receiver = std::move(receiver);
}

}  // namespace tusk
