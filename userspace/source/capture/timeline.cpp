#include "source/capture/timeline.h"

#include <fmt/core.h>

#include <utility>

#include "base/human.h"
#include "base/log.h"

namespace tusk {

Timeline::Timeline(CaptureReader& reader) : reader_(reader) {
    if (const auto usual = time_ahead()) {
        const WallTime first = ahead_.front().frame.time;
        now_ = first - *usual > jump ? *usual : first;
    }
}

Timeline::Held Timeline::hold(const Frame& frame) {
    Held held{frame, {frame.data.begin(), frame.data.end()}};
    held.frame.data = held.bytes;
    return held;
}

const Frame* Timeline::take_held() {
    current_ = std::move(ahead_.front());
    ahead_.pop_front();
    return &current_.frame;
}

// The median time of the next few frames.
std::optional<WallTime> Timeline::time_ahead() {
    constexpr size_t witnesses = 5;
    while (ahead_.size() < witnesses) {
        const Frame* const frame = reader_.next();
        if (frame == nullptr) {
            break;
        }
        ahead_.push_back(hold(*frame));
    }
    std::vector<WallTime> times(ahead_.size());
    std::ranges::transform(ahead_, times.begin(), [](const Held& held) { return held.frame.time; });
    std::ranges::sort(times);
    return times.empty() ? std::nullopt : std::optional(times[(times.size() - 1) / 2]);
}

const Frame* Timeline::judge_jump(const Frame& frame) {
    current_ = hold(frame);
    const WallTime time = current_.frame.time;
    const WallTime before = now_ - shift_;
    const WallTime after = time_ahead().value_or(time);
    if (std::chrono::abs(after - time) > std::chrono::abs(after - before)) {
        if (!std::exchange(has_warned_of_wild_time_, true)) {
            log_warning(
                fmt::format("a packet dated {} lies among those of {}: it and any like it count "
                            "with their neighbours",
                            format_rfc3339(time), format_rfc3339(before)));
        }
        return &current_.frame;
    }
    if (time < before && !std::exchange(has_warned_of_step_, true)) {
        log_warning(fmt::format("the capture steps back by {} at {}: windows go on from that time",
                                human_duration(before - time), format_rfc3339(before)));
    }
    now_ = std::max(now_, time);
    shift_ = now_ - time;
    return &current_.frame;
}

}  // namespace tusk
