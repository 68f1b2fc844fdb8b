#pragma once

#include <cstdint>
#include <span>

#include "base/time.h"

namespace tusk {

struct ExportMessage {
    std::span<const uint8_t> bytes;
    size_t records = 0;  // what is lost with it
};

// The way to a collector. Nothing here throws or waits without bound: what cannot be delivered is
// dropped and counted, and the next burst tries again.
class Transport {
public:
    virtual ~Transport() = default;

    // Announces about `bytes` of messages, which describe a stretch of time of length `span`.
    virtual void begin_burst(size_t bytes, Duration span) = 0;
    virtual void send(const ExportMessage& message) = 0;
    // Whether the collector may have lost what it knew since this was last asked.
    virtual bool take_restart() = 0;
    virtual void finish() = 0;
};

// Waits for poll's `events` on a socket, or an error, until the boot clock shows `deadline`.
bool wait_for_socket(int fd, short events, Duration deadline);

// Reads and clears the error that the network reported on a socket; 0 if there is none.
int take_socket_error(int fd);

}  // namespace tusk
