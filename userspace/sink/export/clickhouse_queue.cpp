#include "sink/export/clickhouse_queue.h"

#include <algorithm>

namespace tusk {
namespace {

constexpr size_t largest_batch_bytes = 1 << 20;
// Batches are dropped whole, so each is a small part of the queue.
constexpr size_t fewest_batches = 8;

}  // namespace

void FleetQueue::push(FleetTable table, const FleetRows& rows, const FleetRows& gaps) {
    if (rows.count + gaps.count == 0) {
        return;
    }
    Backlog& backlog = backlogs_.at(static_cast<size_t>(table));
    const size_t full = std::min(largest_batch_bytes, capacity_ / fewest_batches);
    if (backlog.batches.empty() || backlog.batches.back().may_have_landed ||
        backlog.batches.back().bytes() >= full) {
        backlog.batches.push_back({.table = table});
    }
    backlog.batches.back().rows.append(rows);
    backlog.batches.back().gaps.append(gaps);
    backlog.bytes += rows.text.size() + gaps.text.size();
}

uint64_t FleetQueue::trim() {
    uint64_t dropped = 0;
    while (bytes() > capacity_) {
        const FleetBatch batch = pop(*std::ranges::max_element(backlogs_, {}, &Backlog::bytes));
        dropped += batch.rows.count + batch.gaps.count;
    }
    return dropped;
}

FleetBatch* FleetQueue::next() {
    for (size_t tried = 0; tried < backlogs_.size(); ++tried) {
        turn_ = (turn_ + 1) % backlogs_.size();
        if (!backlogs_[turn_].batches.empty()) {
            return &backlogs_[turn_].batches.front();
        }
    }
    return nullptr;
}

void FleetQueue::delivered() {
    push(FleetTable::gaps, pop(backlogs_[turn_]).gaps);
}

uint64_t FleetQueue::rows() const {
    uint64_t count = 0;
    for (const Backlog& backlog : backlogs_) {
        for (const FleetBatch& batch : backlog.batches) {
            count += batch.rows.count + batch.gaps.count;
        }
    }
    return count;
}

bool FleetQueue::has_full_batch() const {
    return std::ranges::any_of(backlogs_,
                               [](const Backlog& backlog) { return backlog.batches.size() > 1; });
}

FleetBatch FleetQueue::pop(Backlog& backlog) {
    FleetBatch batch = std::move(backlog.batches.front());
    backlog.batches.pop_front();
    backlog.bytes -= batch.bytes();
    return batch;
}

size_t FleetQueue::bytes() const {
    size_t sum = 0;
    for (const Backlog& backlog : backlogs_) {
        sum += backlog.bytes;
    }
    return sum;
}

}  // namespace tusk
