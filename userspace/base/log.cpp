#include "base/log.h"

#include <cstdio>
#include <mutex>
#include <string>

#include "base/text.h"

namespace tusk {
namespace {

std::mutex log_mutex;
std::function<void(std::string_view)> log_receiver;

void log_line(std::string_view label, std::string_view message) {
    const std::string line = std::string(label) + printable(message);
    const std::lock_guard lock(log_mutex);
    if (log_receiver) {
        log_receiver(line);
    } else {
        std::fprintf(stderr, "tusk: %s\n", line.c_str());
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

void redirect_log(std::function<void(std::string_view)> receiver) {
    const std::lock_guard lock(log_mutex);
    log_receiver = std::move(receiver);
}

}  // namespace tusk
