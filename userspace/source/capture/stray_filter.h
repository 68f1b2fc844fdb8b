#pragma once

#include <deque>
#include <exception>
#include <functional>
#include <optional>
#include <vector>

#include "model/frame.h"

namespace tusk {

// A step in time beyond this is either believed or a stray. A smaller one may be reordering.
inline constexpr Duration time_jump = std::chrono::seconds(10);

// What was found in timestamps, to be told once however many files have it.
class TimeRemarks {
public:
    void stray(WallTime time, WallTime neighbours);
    void lonely_end(const char* end, Duration gap);

private:
    bool has_told_of_stray_ = false;
    bool has_told_of_end_ = false;
};

// Passes frames on, but gives those with a stray timestamp the time of their neighbours.
//
// A jump is believed only if the packets after it agree. At either end there are none to ask on one
// side, so there a few packets are strays if no silence could explain their distance.
class StrayFilter {
public:
    // Gives a frame that is valid until the next call, or null at the end.
    using Source = std::function<const Frame*()>;

    StrayFilter(Source source, TimeRemarks& remarks);

    // As the source. What that throws is thrown in its turn, after the frames that came before.
    const Frame* next() {
        if (given_ == 0) [[unlikely]] {
            find_start();
        }
        const Frame* frame = is_ahead_ ? take_held() : source_();
        if (frame == nullptr) {
            return nullptr;
        }
        if (std::chrono::abs(frame->time - last_) > time_jump) [[unlikely]] {
            frame = judge_jump(*frame);
        }
        last_ = frame->time;
        ++given_;
        return frame;
    }

private:
    // A frame that outlives the source's next call.
    struct Held {
        Frame frame;
        std::vector<uint8_t> bytes;
    };

    static Held hold(const Frame& frame);
    const Frame* take_held();
    std::optional<WallTime> median_ahead(size_t witnesses);
    WallTime median_of_held(size_t from, size_t to) const;
    void find_start();
    size_t count_lonely_start(WallTime usual, Duration least_gap) const;
    const Frame* judge_jump(const Frame& frame);
    bool is_lonely_end(Duration gap, Duration least_gap) const;

    Source source_;
    TimeRemarks& remarks_;
    WallTime first_;
    WallTime last_;
    uint64_t given_ = 0;
    Held current_;
    std::deque<Held> ahead_;
    bool is_ahead_ = false;  // the source has been asked beyond the last frame that was given
    bool has_ended_ = false;
    std::exception_ptr failure_;
};

}  // namespace tusk
