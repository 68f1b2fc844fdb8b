#include "cli/read/progress_bar.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "base/environment.h"
#include "base/human.h"
#include "base/log.h"
#include "format/figures.h"

namespace tusk {
namespace {

constexpr Duration quiet_start = std::chrono::milliseconds(500);
constexpr Duration redraw_interval = std::chrono::milliseconds(100);

bool stderr_can_redraw() {
    return ::isatty(STDERR_FILENO) == 1 && environment("TERM") != "dumb";
}

std::string progress_text(const ReadProgress& progress, Duration elapsed) {
    const auto done = static_cast<double>(progress.bytes);
    if (!progress.total || progress.bytes == 0) {
        return fmt::format("{} read in {}", human_bytes(done),
                           human_duration(std::chrono::ceil<std::chrono::seconds>(elapsed)));
    }
    constexpr size_t columns = 24;
    const auto total = std::max(static_cast<double>(*progress.total), done);  // a file may grow
    const std::string filled = bar(done / total, columns, Style::of_stdout());
    const auto left = std::chrono::ceil<std::chrono::seconds>(elapsed * (total / done - 1));
    return fmt::format("{:3.0f}% |{}{}| of {}, {} left", 100 * done / total, filled,
                       std::string(columns - std::min(columns, display_width(filled)), ' '),
                       human_bytes(total), human_duration(left));
}

}  // namespace

ProgressBar::ProgressBar()
    : is_wanted_(stderr_can_redraw()), start_(boot_clock()), next_draw_(start_ + quiet_start) {
    if (is_wanted_) {
        redirect_log([this](std::string_view line) {
            erase();
            std::fputs(fmt::format("tusk: {}\n", line).c_str(), stderr);
        });
    }
}

ProgressBar::~ProgressBar() {
    redirect_log({});
    erase();
}

void ProgressBar::update(const ReadProgress& progress) {
    const Duration now = is_wanted_ ? boot_clock() : start_;
    if (now >= next_draw_) {
        next_draw_ = now + redraw_interval;
        is_drawn_ = true;
        std::fputs(fmt::format("\r{}\x1b[K", progress_text(progress, now - start_)).c_str(),
                   stderr);
    }
}

void ProgressBar::erase() {
    if (is_drawn_.exchange(false)) {
        std::fputs("\r\x1b[K", stderr);
    }
}

}  // namespace tusk
