#pragma once

#include <algorithm>
#include <utility>

#include "source/capture/capture_reader.h"

namespace tusk {

// Frames with a clock that follows their timestamps and never steps back.
//
// Through a small step back the clock waits. After a jump back it runs on, shifted.
class Timeline {
public:
    // Reads the first frame to set the clock. It stays at 1970 if there is none.
    explicit Timeline(CaptureReader& reader);

    // Moves now() to the frame that it gives. Valid until the next call; null at the end.
    const Frame* next() {
        const Frame* frame = first_ != nullptr ? std::exchange(first_, nullptr) : reader_.next();
        if (frame == nullptr) {
            return nullptr;
        }
        if (std::chrono::abs(frame->time + shift_ - now_) > time_jump) [[unlikely]] {
            jump_to(frame->time);
        }
        now_ = std::clamp(frame->time + shift_, now_, end_of_time);
        return frame;
    }

    WallTime now() const { return now_; }

private:
    // In 2191: a capture that keeps stepping back cannot run the clock into an overflow.
    static constexpr WallTime end_of_time{std::chrono::seconds(7'000'000'000)};

    void jump_to(WallTime time);

    CaptureReader& reader_;
    const Frame* first_;
    WallTime now_;
    Duration shift_{};
    bool has_warned_of_step_ = false;
    bool has_warned_of_leap_ = false;
};

}  // namespace tusk
