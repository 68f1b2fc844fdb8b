#include "meter/flow_lives.h"

#include <algorithm>
#include <utility>

namespace tusk {
namespace {

using Milliseconds = std::chrono::milliseconds;

}  // namespace

// A stamp is one more than the milliseconds since the start, modulo 2^32. 0 is unknown.
uint32_t FlowLives::stamp(Duration time) const {
    return static_cast<uint32_t>(std::chrono::ceil<Milliseconds>(time - start_).count() + 1);
}

bool FlowLives::is_stale(uint32_t began, Duration now) const {
    return stamp(now) - began > INT32_MAX;
}

Duration FlowLives::time_of(uint32_t began, Duration now) const {
    const Duration time =
        start_ + std::chrono::ceil<Milliseconds>(now - start_) - Milliseconds(stamp(now) - began);
    return std::clamp(time, std::min(first_window_, now), now);
}

Duration FlowLives::time_of_sweep(uint32_t sweep, Duration now) const {
    return std::min(start_ + clock_.time_of(sweep), now);
}

uint32_t FlowLives::began_of(const TrackedFlow& flow) const {
    return follows_ && flow.rule() != TUSK_RULE_COIN ? flow.details.began : 0;
}

TimeSpan FlowLives::span_in_window(const TrackedFlow& flow, Duration now) const {
    const uint32_t began = began_of(flow);
    const Duration from = began == 0 ? window_start_ : std::max(window_start_, time_of(began, now));
    return {from, std::max(from, time_of_sweep(flow.sweeps.last, now))};
}

void FlowLives::mark(ElephantList::Row& row, const TrackedFlow& flow, bool has_ended) const {
    row.began = began_of(flow);
    row.last_sweep = flow.sweeps.last;
    row.has_ended = has_ended && row.began != 0;
}

void FlowLives::end(const TrackedFlow& flow, Duration now) {
    if (flow.is_new() || began_of(flow) == 0) {
        return;  // its row, if it gets one, says it all
    }
    const Duration began = time_of(began_of(flow), now);
    const Life life{flow.stored,
                    flow.hash,
                    {began, std::max(began, time_of_sweep(flow.sweeps.last, now))},
                    flow.counts};
    if (followed_.erase(flow.hash) > 0) {
        finished_.push_back(life);
    } else if (flow.unreported().packets > 0) {
        unproven_.emplace(flow.hash, life);
    }
}

void FlowLives::list(const ElephantList::Row& row, Elephant& flow, Moment now) {
    if (!follows_) {
        return;
    }
    Duration from = window_start_;
    if (row.began != 0) {
        const Duration began = time_of(row.began, now.steady);
        flow.began = wall_time_of(began, now);
        from = std::max(from, began);
    }
    // An evicted flow may have gone on unseen.
    const Duration to =
        row.is_evicted ? now.steady : std::max(from, time_of_sweep(row.last_sweep, now.steady));
    flow.ended = row.has_ended ? wall_time_of(to, now) : WallTime();
    const Duration active =
        std::min(std::max(to - from, clock_.time_of(2)), now.steady - window_start_);
    if (active > Duration::zero()) {
        flow.peak_bits_per_second =
            static_cast<uint64_t>(std::round(8 * flow.bytes.est / to_seconds(active)));
    }
    if (const auto life = unproven_.find(row.hash); life != unproven_.end()) {
        finished_.push_back(life->second);
    }
    if (row.began != 0 && !row.has_ended && !row.is_evicted) {
        followed_.insert(row.hash);
    }
}

std::vector<FlowLives::Life> FlowLives::take_finished(Duration now) {
    window_start_ = now;
    unproven_ = {};
    return std::exchange(finished_, {});
}

}  // namespace tusk
