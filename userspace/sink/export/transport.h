#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/descriptor.h"
#include "base/time.h"
#include "sink/export/delivery_log.h"
#include "sink/export/endpoint.h"
#include "sink/export/export_options.h"

namespace tusk {

struct ExportMessage {
    std::span<const uint8_t> bytes;
    size_t records = 0;  // what is lost with it
};

// The way to a collector. Sending neither throws nor waits without bound: what cannot be delivered
// is dropped and counted, and the next burst tries again.
class Transport {
public:
    // Throws Error if the collector's name is unknown.
    Transport(const Endpoint& collector, const ExportOptions& options, DeliveryLog log);
    virtual ~Transport() = default;

    // Announces about `bytes` of messages, which describe a stretch of time of length `span`.
    virtual void begin_burst(size_t bytes, Duration span) = 0;
    virtual void send(const ExportMessage& message) = 0;
    // Whether the collector may have lost what it knew since this was last asked.
    bool take_restart() { return std::exchange(restarted_, false); }
    virtual void finish() = 0;

protected:
    std::string collector_;
    std::vector<SocketAddress> addresses_;
    ExportOptions options_;
    DeliveryLog log_;
    Descriptor socket_;
    Duration deadline_{};  // of this burst
    bool restarted_ = false;
};

// Waits for poll's `events` on a socket, or an error, until the boot clock shows `deadline`.
bool wait_for_socket(int fd, short events, Duration deadline);

// Reads and clears the error that the network reported on a socket; 0 if there is none.
int take_socket_error(int fd);

}  // namespace tusk
