#pragma once

#include <algorithm>
#include <utility>
#include "base/time.h"

namespace tusk {

// A share of a core, which may be saved up. It starts with full savings.
class CpuAllowance {
public:
    CpuAllowance(double share, Duration most_saved)
        : share_(share), most_saved_(most_saved), balance_(most_saved) {}

    // Routine work leaves half of the savings to what is urgent.
    bool permits(Duration now, bool is_urgent) {
        const auto earned =
            std::chrono::duration_cast<Duration>(share_ * (now - std::exchange(paid_, now)));
        balance_ = std::min(most_saved_, balance_ + earned);
        return balance_ > (is_urgent ? Duration::zero() : most_saved_ / 2);
    }
    void spend(Duration time) { balance_ -= time; }

private:
    double share_;
    Duration most_saved_;
    Duration balance_;
    Duration paid_{};
};

}  // namespace tusk
