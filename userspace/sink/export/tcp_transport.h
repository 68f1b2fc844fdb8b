#pragma once

#include <deque>
#include <vector>

#include "sink/export/transport.h"

namespace tusk {

// Whole messages on a connection that is made again when it breaks. A message counts as delivered
// once the collector's host has acknowledged it.
class TcpTransport final : public Transport {
public:
    using Transport::Transport;

    void begin_burst(size_t bytes, Duration span) override;
    void send(const ExportMessage& message) override;
    void finish() override;

private:
    struct Unacknowledged {
        uint64_t end = 0;  // its place in the stream
        size_t records = 0;
    };

    void connect();
    void disconnect(int code);
    bool flush();
    bool wait_until_writable(int fd);
    void forget_acknowledged();

    std::vector<uint8_t> unsent_;  // the rest of the latest message
    uint64_t written_ = 0;
    std::deque<Unacknowledged> unacknowledged_;
    Duration impatient_until_{};  // after one timeout, windows that queued up must not each wait
};

}  // namespace tusk
