#include "source/datapath/grace_periods.h"

#include <bpf/bpf.h>

#include "base/error.h"
#include "source/datapath/maps.h"

namespace tusk {

GracePeriods::GracePeriods()
    : inner_map_(create_map({.name = "tusk_grace_item", .value_size = sizeof(uint32_t)})),
      outer_map_(create_map({.type = BPF_MAP_TYPE_ARRAY_OF_MAPS,
                             .name = "tusk_grace",
                             .value_size = sizeof(uint32_t),
                             .inner_map = inner_map_.get()})) {}

GracePeriods::~GracePeriods() {
    if (thread_.joinable()) {
        {
            const std::lock_guard lock(mutex_);
            stopping_ = true;
        }
        changed_.notify_all();
        thread_.join();
    }
}

uint64_t GracePeriods::begin() {
    if (!thread_.joinable()) {
        thread_ = std::thread([this] { serve(); });
    }
    const std::lock_guard lock(mutex_);
    changed_.notify_all();
    return ++asked_;
}

bool GracePeriods::is_over(uint64_t ticket) {
    const std::lock_guard lock(mutex_);
    if (failure_ != 0) {
        throw SystemError("cannot wait for running BPF programs", failure_);
    }
    return served_ >= ticket;
}

void GracePeriods::await() {
    const uint64_t ticket = begin();
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return served_ >= ticket; });
}

void GracePeriods::serve() {
    std::unique_lock lock(mutex_);
    while (true) {
        changed_.wait(lock, [this] { return stopping_ || asked_ > served_; });
        if (stopping_) {
            return;
        }
        const uint64_t serving = asked_;
        lock.unlock();
        const uint32_t index = 0;
        const int item = inner_map_.get();
        const int result = bpf_map_update_elem(outer_map_.get(), &index, &item, BPF_ANY);
        lock.lock();
        failure_ = -result;
        served_ = serving;
        changed_.notify_all();
    }
}

}  // namespace tusk
