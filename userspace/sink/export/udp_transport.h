#pragma once

#include <string>
#include <vector>

#include "base/descriptor.h"
#include "sink/export/delivery_log.h"
#include "sink/export/endpoint.h"
#include "sink/export/export_options.h"
#include "sink/export/transport.h"

namespace tusk {

// Paced datagrams from one socket, since collectors tell exporters apart by address and port.
class UdpTransport final : public Transport {
public:
    // Throws Error if the collector's name is unknown.
    UdpTransport(const Endpoint& collector, const ExportOptions& options, DeliveryLog log);

    void begin_burst(size_t bytes, Duration span) override;
    void send(const ExportMessage& message) override;
    bool take_restart() override { return std::exchange(restarted_, false); }
    void finish() override;

    // Where the datagrams come from; 0.0.0.0 while there is no route.
    Address local_address() const;

private:
    void connect();
    void pace();
    void notice_bounce();
    void fail(int code, size_t records);

    std::string collector_;
    std::vector<SocketAddress> addresses_;
    ExportOptions options_;
    DeliveryLog log_;
    Descriptor socket_;
    Duration gap_{};  // between the datagrams of this burst
    Duration next_datagram_{};
    Duration deadline_{};
    size_t last_records_ = 0;  // of the latest datagram, which may yet bounce
    bool burst_arrived_ = false;
    bool burst_failed_ = false;
    bool restarted_ = true;
};

}  // namespace tusk
