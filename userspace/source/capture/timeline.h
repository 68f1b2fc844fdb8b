#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include "source/capture/capture_reader.h"

namespace tusk {

// Frames with a clock that follows their timestamps and never steps back.
//
// Through a small step back the clock waits. A jump is believed only if the next few packets agree
// with it, so one wild timestamp moves nothing. After a true jump back the clock runs on, shifted.
class Timeline {
public:
    static constexpr Duration jump = std::chrono::seconds(10);

    // Reads ahead to set the clock. It stays at 1970 if there are no frames.
    explicit Timeline(CaptureReader& reader);

    // Moves now() to the frame that it gives. Valid until the next call; null at the end.
    const Frame* next() {
        const Frame* frame = ahead_.empty() ? reader_.next() : take_held();
        if (frame == nullptr) {
            return nullptr;
        }
        if (std::chrono::abs(frame->time + shift_ - now_) > jump) [[unlikely]] {
            return judge_jump(*frame);
        }
        now_ = std::clamp(frame->time + shift_, now_, end_of_time);
        return frame;
    }

    WallTime now() const { return now_; }

private:
    // A frame that outlives the reader's next call.
    struct Held {
        Frame frame;
        std::vector<uint8_t> bytes;
    };

    // In 2191: a capture that keeps stepping back cannot run the clock into an overflow.
    static constexpr WallTime end_of_time{std::chrono::seconds(7'000'000'000)};

    static Held hold(const Frame& frame);
    const Frame* take_held();
    std::optional<WallTime> time_ahead();
    const Frame* judge_jump(const Frame& frame);

    CaptureReader& reader_;
    WallTime now_;
    Duration shift_{};
    Held current_;
    std::deque<Held> ahead_;
    bool has_warned_of_wild_time_ = false;
    bool has_warned_of_step_ = false;
};

}  // namespace tusk
