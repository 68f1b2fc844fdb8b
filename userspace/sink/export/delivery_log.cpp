#include "sink/export/delivery_log.h"

#include <fmt/core.h>

#include <utility>

#include "base/error.h"
#include "base/log.h"
#include "base/losses.h"

namespace tusk {

DeliveryLog::DeliveryLog(std::string output, std::string unit)
    : output_(std::move(output)), unit_(std::move(unit)) {
    count_loss(output_, unit_, 0);
}

void DeliveryLog::failed(std::string_view reason) {
    const Duration now = boot_clock();
    if (last_warning_ && now - *last_warning_ < std::chrono::minutes(1)) {
        return;
    }
    last_warning_ = now;
    recovery_is_news_ = true;
    log_warning(
        fmt::format("{}: {}{}", output_, reason, lost_ > 0 ? " (" + losses() + " so far)" : ""));
}

void DeliveryLog::lost(uint64_t count) {
    lost_ += count;
    count_loss(output_, unit_, count);
}

void DeliveryLog::succeeded() {
    if (std::exchange(recovery_is_news_, false)) {
        log_note(fmt::format("{}: export resumed ({} so far)", output_, losses()));
    }
}

void DeliveryLog::finish(bool fatal) const {
    if (lost_ == 0) {
        return;
    }
    const std::string summary = fmt::format("{}: {} in all", output_, losses());
    if (fatal) {
        throw Error(summary);
    }
    log_warning(summary);
}

std::string DeliveryLog::losses() const {
    return fmt::format("{} {} dropped", lost_, unit_);
}

}  // namespace tusk
