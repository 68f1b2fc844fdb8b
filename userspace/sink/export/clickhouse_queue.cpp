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
    Lane& lane = lanes_.at(static_cast<size_t>(table));
    const size_t full = std::min(largest_batch_bytes, capacity_ / fewest_batches);
    if (lane.batches.empty() || lane.batches.back().may_have_landed ||
        lane.batches.back().bytes() >= full) {
        lane.batches.push_back({.table = table});
    }
    lane.batches.back().rows.append(rows);
    lane.batches.back().gaps.append(gaps);
    lane.bytes += rows.text.size() + gaps.text.size();
}

uint64_t FleetQueue::trim() {
    uint64_t dropped = 0;
    while (bytes() > capacity_) {
        const FleetBatch batch = pop(*std::ranges::max_element(lanes_, {}, &Lane::bytes));
        dropped += batch.rows.count + batch.gaps.count;
    }
    return dropped;
}

FleetBatch* FleetQueue::next() {
    for (size_t tried = 0; tried < lanes_.size(); ++tried) {
        turn_ = (turn_ + 1) % lanes_.size();
        if (!lanes_[turn_].batches.empty()) {
            return &lanes_[turn_].batches.front();
        }
    }
    return nullptr;
}

void FleetQueue::delivered() {
    push(FleetTable::gaps, pop(lanes_[turn_]).gaps);
}

uint64_t FleetQueue::rows() const {
    uint64_t count = 0;
    for (const Lane& lane : lanes_) {
        for (const FleetBatch& batch : lane.batches) {
            count += batch.rows.count + batch.gaps.count;
        }
    }
    return count;
}

bool FleetQueue::has_full_batch() const {
    return std::ranges::any_of(lanes_, [](const Lane& lane) { return lane.batches.size() > 1; });
}

FleetBatch FleetQueue::pop(Lane& lane) {
    FleetBatch batch = std::move(lane.batches.front());
    lane.batches.pop_front();
    lane.bytes -= batch.bytes();
    return batch;
}

size_t FleetQueue::bytes() const {
    size_t sum = 0;
    for (const Lane& lane : lanes_) {
        sum += lane.bytes;
    }
    return sum;
}

}  // namespace tusk
