#include "sink/export/ipfix_sink.h"

#include "sink/export/tcp_transport.h"
#include "sink/export/udp_transport.h"

namespace tusk {
namespace {

// pmacct and others read a stream into buffers of about 10 kB.
constexpr size_t tcp_message_size = 8192;

std::unique_ptr<Transport> make_transport(const IpfixConfig& config, const ExportOptions& options) {
    DeliveryLog log("ipfix", "records");
    if (config.over_tcp) {
        return std::make_unique<TcpTransport>(config.collector, options, std::move(log));
    }
    return std::make_unique<UdpTransport>(config.collector, options, std::move(log));
}

}  // namespace

IpfixSink::IpfixSink(const IpfixConfig& config, const ExportOptions& options)
    : config_(config),
      message_size_(config.over_tcp ? tcp_message_size : options.datagram_size),
      transport_(make_transport(config, options)),
      encoder_(message_size_),
      random_(config.seed) {}

void IpfixSink::write(const Window& window) {
    const std::vector<IpfixRecord> records = ipfix_records(window, random_);
    std::span rest(records);
    transport_->begin_burst(rest.size_bytes(), window.length());
    send_templates_if_due();
    while (!rest.empty()) {
        const ExportMessage message = encoder_->flows(rest);
        transport_->send(message);
        rest = rest.subspan(message.records);
        if (!rest.empty()) {
            send_templates_if_due();
        }
    }
}

// Over UDP nothing need tell of a collector's restart, and it can decode nothing without them.
void IpfixSink::send_templates_if_due() {
    const bool restarted = transport_->take_restart();
    if (restarted && config_.over_tcp) {
        encoder_.emplace(message_size_);  // a connection is a session, numbered from 0
    }
    const Duration now = boot_clock();
    if (restarted || (!config_.over_tcp && now >= templates_due_)) {
        transport_->send(encoder_->templates());
        transport_->send(encoder_->options());
        templates_due_ = now + config_.template_interval;
    }
}

}  // namespace tusk
