#pragma once

#include <deque>

#include "model/meter_config.h"
#include "source/datapath/arena.h"

namespace tusk {

struct DoorRates {
    double flow = 1;
    double coin = 1;
    uint32_t bloom_threshold = 0;
};

// What the table took in and missed since the last regular sweep.
struct Load {
    Duration elapsed{};
    double stay_seconds = 0;  // of a flow in the table, on average
    uint64_t admissions = 0;
    uint64_t untracked_packets = 0;
    uint64_t flows = 0;  // in the table now
};

// Sets how wide the doors into the table are, and remembers how narrow they have been.
class Doors {
public:
    // A flow that is silent for `horizon` has surely ended.
    Doors(const MeterConfig& config, const Arena& arena, Duration horizon);

    // As the datapath applies them now, with its brake.
    DoorRates current() const;

    // Call before anything that may widen the doors, such as freeing slots.
    void remember(Duration now);
    // Call after `remember`, once every flow admitted so far has been discovered.
    void forget_before_horizon(Duration now);
    // A flow whose rank is below this cannot have sent a packet unseen: it would have been
    // admitted.
    double unbroken_flow_rate() const { return narrowest_.empty() ? 1 : narrowest_.front().flow; }

    void narrow(double flow_rate, uint64_t bloom_threshold);
    // Widens the doors as far as the table would stay under `target` flows.
    void widen(const Load& load, uint64_t target, uint64_t limit);

private:
    struct Moment {
        Duration time;
        double flow;
    };

    void publish();

    const Arena& arena_;
    Method method_;
    Duration horizon_;
    double widest_flow_rate_;
    uint32_t least_threshold_;
    DoorRates open_;
    std::deque<Moment> narrowest_;  // rising in time and in rate, so that the front is the least
};

}  // namespace tusk
