#pragma once

#include "sink/export/transport.h"

namespace tusk {

// Paced datagrams from one socket, since collectors tell exporters apart by address and port.
class UdpTransport final : public Transport {
public:
    using Transport::Transport;

    void begin_burst(size_t bytes, Duration span) override;
    void send(const ExportMessage& message) override;
    void finish() override;

    // Where the datagrams come from; 0.0.0.0 while there is no route.
    Address local_address() const;

private:
    void connect();
    void pace();
    void notice_bounce();
    void fail(int code, size_t records);

    Duration gap_{};  // between the datagrams of this burst
    Duration next_datagram_{};
    size_t last_records_ = 0;  // of the latest datagram, which may yet bounce
    bool burst_arrived_ = false;
    bool burst_failed_ = false;
};

}  // namespace tusk
