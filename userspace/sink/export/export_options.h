#pragma once

#include <cstddef>

#include "base/time.h"

namespace tusk {

// What the exports that send have in common.
struct ExportOptions {
    // Live, results keep coming, so an export drops what a collector does not take in time. From a
    // capture it waits, and a reliable transport that loses data all the same fails the command.
    bool live = true;
    Duration timeout = std::chrono::seconds(3);
    size_t datagram_size = 1232;  // the smallest IPv6 MTU, less the IPv6 and UDP headers
    size_t datagrams_per_second = 2000;
};

}  // namespace tusk
