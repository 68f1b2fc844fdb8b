#pragma once

#include <deque>
#include <mutex>
#include <utility>
#include <vector>

#include "sink/sink.h"

namespace tusk {

// Keeps the newest few of what other threads hand to the one that draws.
template <typename Item>
class Inbox {
public:
    void put(Item item) {
        const std::lock_guard lock(mutex_);
        items_.push_back(std::move(item));
        if (items_.size() > capacity) {
            items_.pop_front();
        }
    }

    std::deque<Item> take() {
        const std::lock_guard lock(mutex_);
        return std::exchange(items_, {});
    }

private:
    static constexpr size_t capacity = 30;

    std::mutex mutex_;
    std::deque<Item> items_;
};

class InboxSink : public Sink {
public:
    explicit InboxSink(Inbox<Window>& inbox) : inbox_(inbox) {}

    void write(const Window& window) override {
        Window kept = window;
        kept.deltas = std::vector<FlowDelta>();  // an alert or an export may have asked for them
        inbox_.put(std::move(kept));
    }

private:
    Inbox<Window>& inbox_;
};

}  // namespace tusk
