#include "source/capture/stray_filter.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/human.h"
#include "base/log.h"

namespace tusk {
namespace {

constexpr size_t most_strays = 16;  // in a row
constexpr size_t many_witnesses = 2 * most_strays - 1;
constexpr size_t handful = 3;
constexpr size_t rest_for_each = 10;
// A pipe from a quiet link makes many short jumps, and its results should not wait for many more.
constexpr size_t few_witnesses = 5;
constexpr Duration short_jump = std::chrono::minutes(10);

// Between a few packets at one end and the rest. It must also dwarf the time that the rest take.
constexpr Duration odd_silence = std::chrono::hours(1);
constexpr Duration impossible_silence = std::chrono::days(30);

bool is_lonely(Duration gap, Duration least_gap, Duration rest) {
    return gap > least_gap && gap / 10 > std::chrono::abs(rest);
}

// A larger share of a capture is no slip, but traffic of another time.
bool are_few(size_t count, size_t rest) {
    return count < rest && count <= most_strays &&
           (count <= handful || rest_for_each * count <= rest);
}

}  // namespace

void TimeRemarks::stray(WallTime time, WallTime neighbours) {
    if (!std::exchange(has_told_of_stray_, true)) {
        log_warning(
            fmt::format("a packet dated {} lies among those of {}: its timestamp is taken for a "
                        "stray, and it and any like it count with their neighbours",
                        format_rfc3339(time), format_rfc3339(neighbours)));
    }
}

void TimeRemarks::lonely_end(const char* end, Duration gap) {
    if (!std::exchange(has_told_of_end_, true)) {
        log_note(
            fmt::format("a silence of {} sets a capture's {} packets apart, and rates over "
                        "the whole include it: --interval shows them by time",
                        human_duration(gap), end));
    }
}

StrayFilter::StrayFilter(Source source, TimeRemarks& remarks)
    : source_(std::move(source)), remarks_(remarks) {}

StrayFilter::Held StrayFilter::hold(const Frame& frame) {
    Held held{frame, {frame.data.begin(), frame.data.end()}};
    held.frame.data = held.bytes;
    return held;
}

const Frame* StrayFilter::take_held() {
    if (ahead_.empty()) {
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        return nullptr;
    }
    current_ = std::move(ahead_.front());
    ahead_.pop_front();
    is_ahead_ = has_ended_ || !ahead_.empty();
    return &current_.frame;
}

std::optional<WallTime> StrayFilter::median_ahead(size_t witnesses) {
    is_ahead_ = true;
    try {
        while (ahead_.size() < witnesses && !has_ended_) {
            const Frame* const frame = source_();
            has_ended_ = frame == nullptr;
            if (frame != nullptr) {
                ahead_.push_back(hold(*frame));
            }
        }
    } catch (...) {
        failure_ = std::current_exception();
        has_ended_ = true;
    }
    if (ahead_.empty()) {
        return std::nullopt;
    }
    return median_of_held(0, std::min(witnesses, ahead_.size()));
}

WallTime StrayFilter::median_of_held(size_t from, size_t to) const {
    std::vector<WallTime> times(to - from);
    for (size_t i = from; i < to; ++i) {
        times[i - from] = ahead_[i].frame.time;
    }
    const auto middle = times.begin() + (std::ssize(times) - 1) / 2;
    std::ranges::nth_element(times, middle);
    return *middle;
}

void StrayFilter::find_start() {
    const auto usual = median_ahead(2 * most_strays + 1);
    if (!usual) {
        return;
    }
    size_t strays = count_lonely_start(*usual, impossible_silence);
    if (strays > handful) {
        median_ahead(strays * (rest_for_each + 1));
    }
    strays = are_few(strays, ahead_.size() - strays) ? strays : 0;
    first_ = ahead_[strays].frame.time;
    for (size_t i = 0; i < strays; ++i) {
        remarks_.stray(std::exchange(ahead_[i].frame.time, first_), first_);
    }
    if (const WallTime next = median_ahead(few_witnesses).value_or(first_);
        first_ - next > time_jump) {
        first_ = std::ranges::find_if(ahead_, [&](const Held& held) {
                     return held.frame.time <= next;
                 })->frame.time;
    } else if (const size_t early = count_lonely_start(*usual, odd_silence); early > 0) {
        const WallTime before = ahead_[early - 1].frame.time;
        if (const Duration gap = ahead_[early].frame.time - before;
            is_lonely(gap, odd_silence, before - first_)) {
            remarks_.lonely_end("first", gap);
        }
    }
    last_ = first_;
}

// How many packets at the start lie far from the more numerous rest.
size_t StrayFilter::count_lonely_start(WallTime usual, Duration least_gap) const {
    size_t count = 0;
    while (std::chrono::abs(ahead_[count].frame.time - usual) > least_gap) {
        ++count;  // ends at the median, if not before
    }
    if (count == 0 || 2 * count >= ahead_.size()) {
        return 0;
    }
    const WallTime next = ahead_[count].frame.time;
    const Duration gap = std::chrono::abs(next - ahead_[count - 1].frame.time);
    return is_lonely(gap, least_gap, median_of_held(count, ahead_.size()) - next) ? count : 0;
}

const Frame* StrayFilter::judge_jump(const Frame& frame) {
    current_ = hold(frame);
    const WallTime time = current_.frame.time;
    const Duration gap = std::chrono::abs(time - last_);
    const WallTime after =
        median_ahead(gap > short_jump ? many_witnesses : few_witnesses).value_or(time);
    // Witnesses far in the past are strays themselves, or a step back, and refute no step forward.
    const bool returns =
        std::chrono::abs(after - time) > std::chrono::abs(after - last_) && after >= last_ - gap;
    if (returns || is_lonely_end(gap, impossible_silence)) {
        remarks_.stray(time, last_);
        current_.frame.time = last_;
    } else if (time > last_ && is_lonely_end(gap, odd_silence)) {
        remarks_.lonely_end("last", gap);
    }
    return &current_.frame;
}

bool StrayFilter::is_lonely_end(Duration gap, Duration least_gap) const {
    const size_t left = ahead_.size() + 1;
    return has_ended_ && are_few(left, given_) && is_lonely(gap, least_gap, last_ - first_);
}

}  // namespace tusk
