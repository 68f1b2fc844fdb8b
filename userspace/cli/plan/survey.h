#pragma once

#include <string>

#include "base/time.h"
#include "model/shape.h"
#include "stats/plan/ranking.h"
#include "stats/plan/size_mix.h"

namespace tusk {

// The shape of a capture's traffic.
struct Survey {
    static constexpr size_t most_talkers = 10'001;

    double packets = 0;
    double flows = 0;
    Duration length{};
    double packet_gap = 0;  // mean seconds between the packets of a flow
    // The most flows that the table held at once, over what it holds if they arrive evenly.
    double peak_factor = 1;
    Distribution size_distribution;
    SizeMix sizes{{}};
    Talkers talkers;
    bool cut_short = false;

    // Throws Error if the capture spans no time.
    double per_second(double count) const;
};

// Throws Error for a file that is no capture, or has no IP packet.
Survey survey_capture(const std::string& path, bool trusts_ip_length);

}  // namespace tusk
