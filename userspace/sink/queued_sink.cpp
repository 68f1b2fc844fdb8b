#include "sink/queued_sink.h"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <utility>

#include "base/error.h"
#include "base/log.h"
#include "base/losses.h"
#include "stats/merge/summary.h"

namespace tusk {
namespace {

using SteadyTime = std::chrono::steady_clock::time_point;

// A row is about a hundred bytes, so a queue stays near 20 MB.
constexpr size_t most_rows = 200'000;
constexpr size_t rows_per_elephant = 4;
constexpr size_t rows_per_item = 200;

// One or the other.
struct Item {
    std::shared_ptr<const Window> window;
    std::shared_ptr<const SampleBatch> batch;

    size_t rows() const {
        if (!window) {
            return rows_per_item + 2 * batch->packets.size() + batch->observations.size();
        }
        size_t count = rows_per_item + rows_per_elephant * window->elephants.size() +
                       window->deltas.size() + window->finished.size() + window->groups.size();
        for (const Facet facet : all_facets) {
            count += window->breakdown ? (*window->breakdown)[facet].rows.size() : 0;
        }
        return count;
    }
};

}  // namespace

struct QueuedSink::Queue {
    std::unique_ptr<Sink> sink;
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<Item> items;
    size_t rows = 0;
    SteadyTime closed_at;
    SteadyTime last_taken_at;
    bool closed = false;
    bool done = false;
    std::exception_ptr failure;

    void push(Item item) {
        rows += item.rows();
        items.push_back(std::move(item));
        changed.notify_all();
    }

    std::optional<Item> pop() {
        std::unique_lock lock(mutex);
        changed.wait(lock, [this] { return closed || !items.empty(); });
        last_taken_at = std::chrono::steady_clock::now();
        if (items.empty()) {
            return std::nullopt;
        }
        rows -= items.front().rows();
        Item item = std::move(items.front());
        items.pop_front();
        return item;
    }

    void serve() {
        std::exception_ptr thrown;
        try {
            while (const std::optional<Item> item = pop()) {
                if (item->window) {
                    sink->write(*item->window);
                } else {
                    sink->write_samples(*item->batch);
                }
            }
            sink->finish();
        } catch (...) {
            thrown = std::current_exception();
        }
        const std::lock_guard lock(mutex);
        failure = thrown;
        done = true;
        changed.notify_all();
    }

    std::unique_lock<std::mutex> lock_or_rethrow() {
        std::unique_lock lock(mutex);
        if (failure) {
            std::rethrow_exception(failure);
        }
        return lock;
    }
};

QueuedSink::QueuedSink(std::string name, std::unique_ptr<Sink> sink)
    : name_(std::move(name)), extras_(sink->extras()), queue_(std::make_shared<Queue>()) {
    queue_->sink = std::move(sink);
    count_loss(name_, "folded_windows", 0);
}

QueuedSink::~QueuedSink() {
    if (!thread_.joinable()) {
        return;
    }
    std::unique_lock lock(queue_->mutex);
    queue_->closed = true;
    queue_->items.clear();
    queue_->changed.notify_all();
    const bool done = queue_->changed.wait_for(lock, std::chrono::seconds(is_given_up_ ? 0 : 1),
                                               [this] { return queue_->done; });
    lock.unlock();
    if (done) {
        thread_.join();
    } else {
        thread_.detach();
    }
}

void QueuedSink::start() {
    queue_->sink->start();
    thread_ = std::thread([queue = queue_] { queue->serve(); });
}

void QueuedSink::write(std::shared_ptr<const Window> window) {
    auto lock = queue_->lock_or_rethrow();
    auto& items = queue_->items;
    const auto last = std::find_if(items.rbegin(), items.rend(),
                                   [](const Item& item) { return item.window != nullptr; });
    if (queue_->rows < most_rows || last == items.rend()) {
        is_behind_ = is_behind_ && !items.empty();
        queue_->push({std::move(window), nullptr});
        return;
    }

    queue_->rows -= last->rows();
    Window folded = merge_windows(std::array{*last->window, *window});
    keep_top(folded, std::max(most_rows / rows_per_elephant, window->elephants.size()),
             SortBy::bytes);
    if (extras_.deltas && folded.deltas.size() > most_rows) {
        count_loss(name_, "records", folded.deltas.size() - most_rows);
    }
    keep_deltas(folded, extras_.deltas ? most_rows : 0);
    folded.deltas.shrink_to_fit();
    last->window = std::make_shared<const Window>(std::move(folded));
    queue_->rows += last->rows();
    lock.unlock();
    count_loss(name_, "folded_windows", 1);
    if (!std::exchange(is_behind_, true)) {
        log_warning(name_ + " is not keeping up; its windows are being joined until it does");
    }
}

void QueuedSink::write_samples(std::shared_ptr<const SampleBatch> batch) {
    if (!extras_.packet_samples && !extras_.observations) {
        return;
    }
    const auto lock = queue_->lock_or_rethrow();
    if (queue_->rows < most_rows) {
        queue_->push({nullptr, std::move(batch)});
    } else {
        count_loss(name_, "samples",
                   (extras_.packet_samples ? batch->packets.size() : 0) +
                       (extras_.observations ? batch->observations.size() : 0));
    }
}

void QueuedSink::close() {
    const std::lock_guard lock(queue_->mutex);
    queue_->closed = true;
    queue_->closed_at = std::chrono::steady_clock::now();
    queue_->changed.notify_all();
}

void QueuedSink::wait(const StopLimit& limit) {
    std::unique_lock lock(queue_->mutex);
    const auto deadline = [&] {
        return limit.time + (limit.is_renewed_by_progress
                                 ? std::max(queue_->closed_at, queue_->last_taken_at)
                                 : queue_->closed_at);
    };
    while (!queue_->changed.wait_until(lock, deadline(), [this] { return queue_->done; })) {
        if (std::chrono::steady_clock::now() >= deadline()) {
            is_given_up_ = true;
            throw Error(name_ + stalled_complaint);
        }
    }
    if (queue_->failure) {
        std::rethrow_exception(queue_->failure);
    }
}

}  // namespace tusk
