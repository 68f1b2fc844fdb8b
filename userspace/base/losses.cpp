#include "base/losses.h"

#include <mutex>

namespace tusk {
namespace {

std::mutex losses_mutex;
Losses losses_so_far;

}  // namespace

void count_loss(const std::string& output, const std::string& unit, uint64_t count) {
    const std::lock_guard lock(losses_mutex);
    losses_so_far[{output, unit}] += count;
}

Losses all_losses() {
    const std::lock_guard lock(losses_mutex);
    return losses_so_far;
}

}  // namespace tusk
