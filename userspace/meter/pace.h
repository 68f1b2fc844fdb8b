#pragma once

#include <algorithm>
#include <cmath>

#include "model/window.h"

namespace tusk {

// Packets a second, lately. Each rate rises at once, and then halves every second.
class Pace {
public:
    explicit Pace(Duration start) : since_(start) {}

    double packets() const { return packets_; }
    double untracked() const { return untracked_; }

    void update(Duration now, const Totals& since_start) {
        const double elapsed = to_seconds(now - since_);
        if (elapsed < shortest_seconds) {
            return;
        }
        const Totals added = since_start - before_;
        const auto follow = [elapsed](double rate, uint64_t count) {
            return std::max(rate * std::exp2(-elapsed), static_cast<double>(count) / elapsed);
        };
        packets_ = follow(packets_, added.packets);
        untracked_ = follow(untracked_, added.untracked_packets);
        since_ = now;
        before_ = since_start;
    }

private:
    static constexpr double shortest_seconds = 0.01;

    Duration since_;
    Totals before_;
    double packets_ = 0;
    double untracked_ = 0;
};

}  // namespace tusk
