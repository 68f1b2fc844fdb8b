#pragma once

#include <cstdint>
#include "base/time.h"

namespace tusk {

// A TCP socket at one moment. Counts and times are since the connection began.
struct TcpSample {
    Duration time{};  // on the boot clock
    uint64_t bytes_acked = 0;
    uint64_t bytes_received = 0;
    uint32_t rtt_us = 0;
    uint32_t min_rtt_us = 0;
    uint32_t retransmits = 0;
    uint32_t out_of_order = 0;
    uint32_t unsent = 0;
    uint32_t unread = 0;
    bool is_app_limited = false;  // as the latest estimate of its delivery rate was
    // While it had data under way or waiting, it was in one of these three states.
    Duration sending{};
    Duration receiver_limited{};
    Duration buffer_limited{};
};

}  // namespace tusk
